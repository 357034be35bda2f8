// The sections of a page.

import { el } from "../dom.js";

/** A place for cards that come later. It takes no room while it is empty. */
export function slot() {
  return el("div", { class: "view" });
}

export function card({ title, tools, caption, half = false }, ...content) {
  return el(
    "section",
    { class: half ? "card half" : "card", "aria-label": title },
    el("header", {}, el("h2", {}, title), el("div", { class: "tools" }, tools)),
    content,
    caption && el("p", { class: "caption" }, caption),
  );
}
