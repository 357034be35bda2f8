// Form fields that stand for options of the API. An empty field is left to the service.

import { el, select } from "../../shared/dom.js";
import { LABELS, pointsAt, reveal } from "./option-names.js";
import { numberIn } from "./typed.js";

export const AUTOMATIC = ["", "Automatic"];

/** A field is {path, input, read}: where its value goes, and how its text is read. */
export function numeric(path, placeholder) {
  // An input of the type "number" drops a decimal comma, and 7,8125 becomes 78125.
  const input = el("input", { type: "text", inputmode: "decimal", placeholder });
  return { path, input, read: numberIn };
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

export function decimalMark(path) {
  return choice(path, [AUTOMATIC, [".", "Point"], [",", "Comma"]]);
}

export function timeUnits() {
  return [AUTOMATIC, ...["s", "ms", "us", "min", "frames"].map((unit) => [unit, unit])];
}

/** A drop-down list takes its value also if that choice has yet to arrive. See `offer`. */
export function setValue(input, value) {
  input.value = value;
  delete input.dataset.wanted;
  if (input.selectedIndex < 0) [input.selectedIndex, input.dataset.wanted] = [0, value];
}

/** What `setValue` was given, until the user chooses something else. */
export function wantedValue(input) {
  return (input.selectedIndex === 0 && input.dataset.wanted) || input.value;
}

/** More `options` for a drop-down list, by default at its end. */
export function offer(input, options, before = null) {
  const wanted = wantedValue(input);
  for (const option of options) input.insertBefore(option, before);
  setValue(input, wanted);
}

/** An error like the service's own, which `pointAt` can follow to the field. */
export function fault(path, detail) {
  return Object.assign(new Error(detail), { errors: [{ pointer: `/${path}`, detail }] });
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
    let value;
    try {
      value = read(input.value.trim());
    } catch (error) {
      throw error.errors ? error : fault(path, error.message);
    }
    if (value === undefined) continue;
    const [name, section] = path.split("/").reverse();
    (section ? (options[section] ??= {}) : options)[name] = value;
  }
  return options;
}

/** Marks the fields that a 422's errors point at, and goes to the first unless one is in use. */
export function pointAt(fields, errors = []) {
  const blamed = ({ path }) => errors.some(({ pointer }) => pointsAt(pointer, path));
  for (const field of fields) field.input.setAttribute("aria-invalid", blamed(field));
  const first = fields.find(blamed)?.input;
  if (first) reveal(first);
  if (!document.activeElement.matches("input, select, textarea")) first?.focus();
}
