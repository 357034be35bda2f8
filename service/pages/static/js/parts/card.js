// A titled section of a page.

import { el } from "../dom.js";

export function card({ title, tools, caption, half = false }, ...content) {
  return el(
    "section",
    { class: half ? "card half" : "card", "aria-label": title },
    el("header", {}, el("h2", {}, title), el("div", { class: "tools" }, tools)),
    content,
    caption && el("p", { class: "caption" }, caption),
  );
}
