// The form of options for reading and fitting a recording.

import { el } from "../../../shared/dom.js";
import {
  AUTOMATIC,
  choice,
  commaList,
  controls,
  labelled,
  numeric,
  pointAt,
  valuesOf,
  words,
  yesOrNo,
} from "../../parts/fields.js";
import { mainFitFields, otherFitFields } from "../../parts/fit-fields.js";
import { stimuliFields } from "../../parts/stimuli-fields.js";

const units = (...names) => [AUTOMATIC, ...names.map((unit) => [unit, unit])];

const traceFields = () => [
  choice("layout", "Layout", [
    AUTOMATIC,
    ["frames_by_neurons", "A column a neuron"],
    ["neurons_by_frames", "A row a neuron"],
  ]),
  words("axes", "Axes of a trial array", "neurons, trials, frames", commaList),
  words("variable", "Variable or NWB series"),
  words("sheet", "Excel sheet"),
  words("time_column", "Column of times"),
  choice("time_unit", "Unit of the times", units("s", "ms", "us", "min", "frames")),
  yesOrNo("include_rejected", "Include rejected cells"),
];
const stimulusFields = () => [
  words("label_column", "Column of labels"),
  words("intervals", "NWB table of labels"),
  words("events_channels", "Channels of the log", "All that pulse", commaList),
  choice("events_time_unit", "Unit of the log's times", units("s", "ms", "us", "min", "frames")),
  numeric("events_offset_s", "Add to the log's times (s)", "0", {}),
  yesOrNo("split_epochs", "Each epoch its own group"),
];

/** `onChange` is called whenever the options or the stimuli change. */
export function optionsForm(droppedEvents, onChange) {
  const rate = numeric("frame_rate_hz", "Frame rate (Hz)", "From the file");
  const fit = mainFitFields();
  const stimuli = stimuliFields(droppedEvents);
  const sections = { Traces: traceFields(), Stimuli: stimulusFields(), Fitting: otherFitFields() };
  const fields = [rate, ...fit.fields, ...Object.values(sections).flat()];
  const json = el("textarea", {
    rows: 2,
    placeholder: '{"mcmc": {"chains": 4}}',
    spellcheck: "false",
  });
  const more = el(
    "details",
    {},
    el("summary", {}, "More options"),
    Object.entries(sections).map(([title, own]) =>
      el("fieldset", { class: "fields" }, el("legend", {}, title), controls(own)),
    ),
    el("div", { class: "fields" }, labelled("Any other option of the API, as JSON", json, true)),
  );
  return {
    node: el(
      "form",
      { onchange: onChange, onsubmit: (event) => event.preventDefault() },
      el("div", { class: "fields" }, controls([rate]), fit.nodes, stimuli.nodes),
      more,
    ),
    events: stimuli.file,
    options: () => valuesOf(fields, parseObject(json.value)),
    point: (errors) => pointAt(fields, errors),
  };
}

function parseObject(text) {
  let parsed;
  try {
    parsed = JSON.parse(text.trim() || "{}");
  } catch (error) {
    throw new Error(`The other options are not JSON: ${error.message}`);
  }
  if (parsed?.constructor !== Object)
    throw new Error('The other options must be a JSON object, such as {"fdr": 0.01}.');
  return parsed;
}
