// Warnings and errors, in the service's own words.

import { el } from "../dom.js";
import { count } from "../format.js";

export function warningNotices(warnings) {
  return warnings.map(({ message }) =>
    el("p", { class: "notice warning" }, el("strong", {}, "Check: "), message),
  );
}

export function skippedNotice(skipped, open = false) {
  if (skipped.length === 0) return null;
  return el(
    "details",
    { class: "notice", open },
    el("summary", {}, `Left out: ${count(skipped.length)}`),
    el(
      "ul",
      { class: "scrolling" },
      skipped.map(({ name, reason }) => el("li", {}, `${name}: ${reason}`)),
    ),
  );
}

export function errorNotice(error) {
  const details =
    error.errors?.length > 0 ? error.errors.map(({ detail }) => detail) : [error.message];
  return el(
    "div",
    { class: "notice error", role: "alert" },
    details.map((detail) => el("p", {}, detail)),
  );
}

/** A listener that runs `action`, and on failure says why at the top of the view. */
export function reporting(action) {
  return async (event) => {
    const view = document.querySelector(".view");
    view.querySelector(":scope > .notice.error")?.remove();
    try {
      await action(event);
    } catch (error) {
      view.prepend(errorNotice(error));
      view.firstChild.scrollIntoView({ block: "center" });
    }
  };
}
