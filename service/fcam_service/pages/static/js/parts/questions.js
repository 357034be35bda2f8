// What can be asked of a stored job or batch: other trials, fewer neurons, a behaviour, a refit.

import { behaviourCards } from "../../shared/cards/behaviour-cards.js";
import { el, fill } from "../../shared/dom.js";
import { post, sendJson } from "../api.js";
import { actionForm } from "./action-form.js";
import {
  choice,
  commaList,
  controls,
  labelled,
  numeric,
  timeUnits,
  valuesOf,
  words,
} from "./fields.js";
import { mainFitFields, otherFitFields } from "./fit-fields.js";
import { linesInput, trialsIn } from "./stimuli-fields.js";

/** `stored` is the answer of /trials. The new ones replace it, and then `onChange` is called. */
export function trialsForm(path, stored, onChange) {
  const span = (name, placeholder) => {
    const field = words(name, placeholder, readSpan);
    field.input.value = stored[name]?.join(", ") ?? "";
    return field;
  };
  const bin = numeric("bin_s", "Automatic");
  bin.input.value = stored.bin_s ?? "";
  const fields = [
    span("window_s", "The trial itself"),
    span("baseline_s", "The pause before it"),
    bin,
  ];
  const typed = linesInput();
  return actionForm({
    title: "Other windows or trials",
    help: "Times count from each onset, such as 0.1, 0.6 or -1, 0. They are stored, so the report and the exports follow. Choose them before you look: a window picked for its result makes the tests too kind.",
    label: "Apply",
    nodes: [
      controls(fields),
      labelled("Other trials, a line each: start (s), stop (s), label", typed, true),
    ],
    fields,
    async act() {
      const trials = typed.value.trim() ? trialsIn(typed.value) : undefined;
      await sendJson("PUT", `${path}/trials`, valuesOf(fields, { trials }));
      await onChange();
    },
  });
}

function readSpan(text) {
  const span = text
    .replaceAll("−", "-")
    .split(/\s*(?:[,;]|to)\s*|\s+/)
    .map(Number);
  if (span.length !== 2 || span.some(Number.isNaN))
    throw new Error(`“${text}” is not a start and a stop. Write them as 0.1, 0.6.`);
  return span;
}

/** `codes` are the warnings that occur. `onChoose` gets the choice as the API takes it. */
export function neuronsForm(codes, onChoose) {
  const warnings = codes.map((code) => [code, code.replaceAll("_", " ")]);
  const fields = [
    words("exclude", "cell 3, cell 8", commaList),
    choice("exclude_warnings", [["", "None"], ["any", "Any warning"], ...warnings], (code) => [
      code,
    ]),
  ];
  return actionForm({
    title: "Leave neurons out",
    help: "The tests, the methods and the downloads then go by the others, for as long as this page is open.",
    label: "Apply",
    nodes: controls(fields),
    fields,
    act: () => onChoose(valuesOf(fields)),
  });
}

/** The figures go into `results`. `selection()` gives the choice of neurons, if there is one. */
export function behaviourForm(path, name, results, selection = () => ({})) {
  const picker = el("input", { type: "file", multiple: true, required: true });
  const title = {
    ...words("title", "Position (cm)", commaList),
    label: "What it is, for the axes",
  };
  const fields = [
    words("columns", "All but the time", commaList),
    words("time_column"),
    choice("time_unit", timeUnits()),
    numeric("rate_hz", "If it has no times"),
    numeric("offset_s", "0", {}),
    numeric("bins", "20", { min: 2, step: 1 }),
  ];
  return actionForm({
    title: "Tuning to a behaviour",
    help: "Speed, position or any other measure, in one or two dimensions. It may have its own clock, in a column or in a second file.",
    label: "Draw",
    nodes: [labelled("File of the behaviour", picker, true), controls([...fields, title])],
    fields,
    async act() {
      const options = valuesOf(fields, { ...selection() });
      const form = new FormData();
      form.append("options", JSON.stringify(options));
      for (const file of picker.files) form.append("file", file);
      const tuning = await post(`${path}/tuning`, form);
      const axes = valuesOf([title]).title ?? [];
      fill(results, behaviourCards({ name, tuning, axes })).scrollIntoView({ block: "start" });
    },
  });
}

export function refitForm(path, selection = () => ({})) {
  const main = mainFitFields("As before");
  const others = otherFitFields("As before");
  const fields = [...main.fields, ...others];
  return actionForm({
    title: "Refit with other settings",
    help: "It uses the stored traces, and keeps this result beside the new one.",
    label: "Refit",
    nodes: [main.nodes, controls(others)],
    fields,
    act: () => refit(path, valuesOf(fields, { ...selection() })),
  });
}

export async function refit(path, changes = {}) {
  const { id } = await sendJson("POST", `${path}/refit`, changes);
  location.hash = `#/${path.split("/")[1]}/${id}`;
}
