// The sections of a page.

import { el } from "../dom.js";

/** A place for cards that come later. It takes no room while it is empty. */
export function slot() {
  return el("div", { class: "view" });
}

/** `size` is "half" or "third" of the page's width, where there is room. */
export function card({ title, tools, caption, size }, ...content) {
  return el(
    "section",
    { class: `card ${size ?? ""}`, "aria-label": title },
    el("header", {}, el("h2", {}, title), el("div", { class: "tools" }, tools)),
    content,
    caption && el("p", { class: "caption" }, caption),
  );
}
