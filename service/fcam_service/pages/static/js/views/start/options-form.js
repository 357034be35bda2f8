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
  timeUnits,
  valuesOf,
  words,
  yesOrNo,
} from "../../parts/fields.js";
import { mainFitFields, otherFitFields } from "../../parts/fit-fields.js";
import { stimuliFields } from "../../parts/stimuli-fields.js";

const TRIAL_LAYOUTS = [
  "neurons_by_trials_by_frames",
  "neurons_by_frames_by_trials",
  "trials_by_neurons_by_frames",
  "trials_by_frames_by_neurons",
  "frames_by_neurons_by_trials",
  "frames_by_trials_by_neurons",
];

const traceFields = () => [
  choice("layout", [
    AUTOMATIC,
    ["frames_by_neurons", "A column a neuron"],
    ["neurons_by_frames", "A row a neuron"],
    ...TRIAL_LAYOUTS.map((layout) => [layout, layout.replaceAll("_by_", " × ")]),
  ]),
  words("variable"),
  words("sheet"),
  words("time_column"),
  choice("time_unit", timeUnits()),
  yesOrNo("include_rejected"),
];
const stimulusFields = () => [
  words("label_column"),
  words("intervals"),
  words("events_channels", "All that pulse", commaList),
  words("events_sync", "None"),
  choice("events_time_unit", timeUnits()),
  numeric("events_offset_s", "0", {}),
  choice("events_until", [
    ["", "A moment"],
    ["next", "Until the next one"],
  ]),
  yesOrNo("split_epochs"),
];

/** `onChange` is called whenever the options or the stimuli change. */
export function optionsForm(droppedEvents, onChange) {
  const rate = numeric("frame_rate_hz", "From the file");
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
