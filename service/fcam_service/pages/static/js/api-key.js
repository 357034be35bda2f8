// The API key: asked for when the service wants one, and kept until the tab is closed.

import { el } from "../shared/dom.js";

const ITEM = "fcam-api-key";
const forget = document.getElementById("forget-key");
let question = null;

forget.hidden = storedKey() === null;
forget.addEventListener("click", () => {
  sessionStorage.removeItem(ITEM);
  location.reload();
});

export function storedKey() {
  return sessionStorage.getItem(ITEM);
}

/** Resolves once the user has entered a key. Requests that are refused together share one dialog. */
export function askForKey() {
  question ??= new Promise((resolve) => {
    const input = el("input", { type: "password", required: true, pattern: "\\s*[!-~]+\\s*" });
    const accept = (event) => {
      event.preventDefault();
      sessionStorage.setItem(ITEM, input.value.trim());
      forget.hidden = false;
      question = null;
      dialog.remove();
      resolve();
    };
    const dialog = el(
      "dialog",
      { onclose: () => dialog.showModal() },
      el(
        "form",
        { onsubmit: accept },
        el("h2", {}, "This service needs an API key"),
        storedKey() === null
          ? el(
              "p",
              {},
              "Whoever runs the service can make you one. It is kept until you close this tab.",
            )
          : el("p", { class: "notice error", role: "alert" }, "That key was not accepted."),
        el("label", { class: "field" }, "API key", input),
        el("button", { class: "primary" }, "Continue"),
      ),
    );
    document.body.append(dialog);
    dialog.showModal();
  });
  return question;
}
