// The top of a result's page.

import { button, el, fill } from "../../shared/dom.js";
import { reporting } from "../../shared/parts/notices.js";
import { request, sendJson } from "../api.js";
import { showAgain } from "./choices.js";

/** `facts` is a text, or a list of which some may be absent. */
export function heading(title, facts, ...tools) {
  const told = [facts]
    .flat()
    .filter(Boolean)
    .map((fact, n) => [n > 0 && " · ", fact]);
  document.title = `${title} · fcam`;
  return el(
    "header",
    { class: "heading" },
    el("div", {}, el("h1", {}, title), el("p", { class: "facts" }, told)),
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

/** It turns into a field for the name. */
export function renameButton(path, name) {
  const input = el("input", { value: name, required: true, maxlength: 500, "aria-label": "Name" });
  const onsubmit = reporting(async (event) => {
    event.preventDefault();
    await sendJson("PATCH", path, { name: input.value });
    showAgain();
  });
  const edit = () => {
    fill(form, input, el("button", {}, "Save"));
    input.select();
  };
  const form = el("form", { class: "joined", onsubmit }, button("Rename", edit));
  return form;
}
