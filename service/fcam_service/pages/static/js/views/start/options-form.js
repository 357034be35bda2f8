// The form of options for reading and fitting a recording.

import { button, el } from "../../../shared/dom.js";
import {
  AUTOMATIC,
  choice,
  controls,
  decimalMark,
  labelled,
  numeric,
  timeUnits,
  valuesOf,
  words,
  yesOrNo,
} from "../../parts/fields.js";
import { cellFields, mainFitFields, offerEarlier, otherFitFields } from "../../parts/fit-fields.js";
import { linesInput, logFields, typedLog } from "../../parts/stimuli-fields.js";

const TRIAL_LAYOUTS = [
  "neurons_by_trials_by_frames",
  "neurons_by_frames_by_trials",
  "trials_by_neurons_by_frames",
  "trials_by_frames_by_neurons",
  "frames_by_neurons_by_trials",
  "frames_by_trials_by_neurons",
];

const SEPARATORS = { Commas: ",", Semicolons: ";", Tabs: "\t", Bars: "|", Spaces: " " };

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
  yesOrNo("header", "Automatic"),
  choice(
    "separator",
    [AUTOMATIC, ...Object.keys(SEPARATORS).map((name) => [name, name])],
    (name) => SEPARATORS[name],
  ),
  decimalMark("decimal"),
  words("encoding"),
  choice("empty_rows", [AUTOMATIC, ["missing", "Missing frames"], ["skip", "Nothing"]]),
];

/** `onChange` is called whenever the options or the typed stimuli change, and `onLog` with a file. */
export function optionsForm(onChange, onLog) {
  const rate = numeric("frame_rate_hz", "From the file");
  const [fit, cells] = [mainFitFields(), cellFields()];
  const [, calibration] = cells;
  offerEarlier(calibration);
  const stimuli = stimuliFields(onLog);
  const sections = {
    Traces: traceFields(),
    Stimuli: [
      ...logFields(),
      yesOrNo("file_labels", "If there is no log"),
      yesOrNo("split_epochs"),
    ],
    Fitting: otherFitFields(),
  };
  const fields = [rate, ...fit.fields, ...cells, ...Object.values(sections).flat()];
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
      el("div", { class: "fields" }, controls([rate]), fit.nodes, controls(cells), stimuli.node),
      more,
    ),
    fields,
    inputs: [...fields.map(({ input }) => input), stimuli.typed, json],
    useLogs: stimuli.useLogs,
    typedLog: () => typedLog(stimuli.typed.value),
    options() {
      const other = parseObject(json.value);
      // The calibration's field is never empty, so one in the JSON goes first.
      return valuesOf(other.calibration ? fields.filter((f) => f !== calibration) : fields, other);
    },
  };
}

/** The stimuli come from one source: logs, or else typed lines. */
function stimuliFields(onLog) {
  const [typed, source] = [linesInput(), el("span")];
  const onchange = (event) => {
    event.stopPropagation();
    const [file] = picker.files;
    picker.value = "";
    if (file) onLog({ file, path: file.name });
  };
  const picker = el("input", { type: "file", hidden: true, "aria-label": "Stimuli", onchange });
  const lines = labelled("or a line each: start (s), stop (s), label", typed);
  const choose = button("Choose a log", () => picker.click());
  const attributes = { class: "field wide", "data-role": "stimuli" };
  return {
    node: el("div", attributes, el("p", {}, source, choose), picker, lines),
    typed,
    useLogs(logs) {
      lines.hidden = logs.length > 0;
      source.textContent = lines.hidden
        ? `The stimuli come from ${logs.map(({ path }) => path).join(" and ")}. To type them, remove that. `
        : "Stimuli: a table of events or onsets, or a TTL or voltage log. ";
    },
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
