// Form fields that stand for options of the API. An empty field is left to the service.

import { el, select } from "../../shared/dom.js";
import { LABELS } from "./option-names.js";

export const AUTOMATIC = ["", "Automatic"];

/** A field is {path, input, read}: where its value goes, and how its text is read. */
export function numeric(path, placeholder, attributes = { min: 0 }) {
  const input = el("input", { type: "number", step: "any", placeholder, ...attributes });
  return { path, input, read: Number };
}

export function words(path, placeholder = "Automatic", read = String) {
  return { path, input: el("input", { type: "text", placeholder }), read };
}

export function choice(path, choices, read = String) {
  return { path, input: select(choices), read };
}

export function yesOrNo(path, unset) {
  const no = unset
    ? [
        ["", unset],
        ["false", "No"],
      ]
    : [["", "No"]];
  return choice(path, [...no, ["true", "Yes"]], JSON.parse);
}

export function timeUnits() {
  return [AUTOMATIC, ...["s", "ms", "us", "min", "frames"].map((unit) => [unit, unit])];
}

export function commaList(text) {
  return text
    .split(",")
    .map((item) => item.trim())
    .filter(Boolean);
}

export function labelled(label, input, wide = false) {
  return el("label", { class: wide ? "field wide" : "field" }, label, input);
}

export function controls(fields) {
  return fields.map(({ path, label = LABELS[path], input }) => {
    input.dataset.option = path;
    return labelled(label, input);
  });
}

/** `options`, with the value of each field that is shown and filled in. */
export function valuesOf(fields, options = {}) {
  for (const { path, input, read } of fields) {
    if (input.value.trim() === "" || input.parentElement?.hidden) continue;
    const value = read(input.value.trim());
    if (value === undefined) continue;
    const [name, section] = path.split("/").reverse();
    (section ? (options[section] ??= {}) : options)[name] = value;
  }
  return options;
}

/** Marks the fields that a 422's errors point at, and goes to the first. */
export function pointAt(fields, errors = []) {
  const blamed = ({ path }) =>
    errors.some(({ pointer }) => `${pointer}/`.replace(/^\/options/, "").startsWith(`/${path}/`));
  for (const field of fields) field.input.setAttribute("aria-invalid", blamed(field));
  const first = fields.find(blamed)?.input;
  first?.closest("details")?.setAttribute("open", "");
  first?.focus();
}
