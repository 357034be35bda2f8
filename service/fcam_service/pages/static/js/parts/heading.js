// The top of a result's page.

import { request } from "../api.js";
import { button, el } from "../dom.js";
import { reporting } from "./notices.js";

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
