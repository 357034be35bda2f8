// The top of a result's page.

import { button, el } from "../../shared/dom.js";
import { reporting } from "../../shared/parts/notices.js";
import { request } from "../api.js";
import { refit } from "./questions.js";

export function heading(title, facts, ...tools) {
  document.title = `${title} · fcam`;
  return el(
    "header",
    { class: "heading" },
    el("div", {}, el("h1", {}, title), el("p", { class: "facts" }, facts)),
    el("div", { class: "tools" }, tools),
  );
}

export function deleteButton(path, what) {
  const remove = async () => {
    if (!confirm(`Delete this ${what} and its results from the service?`)) return;
    await request(path, { method: "DELETE" });
    location.hash = "#/";
  };
  return button("Delete", reporting(remove));
}

/** For a result from before fcam counted action potentials. */
export function refitNotice(path) {
  return el(
    "p",
    { class: "notice" },
    "An earlier version of fcam made this result. For action potentials and the tests over trials: ",
    button(
      "Refit it",
      reporting(() => refit(path)),
    ),
  );
}
