// The form of options for reading and fitting a recording. An empty field is left to the service.

import { el, select } from "../../../shared/dom.js";

const YES = [
  ["", "No"],
  ["true", "Yes"],
];
const AUTOMATIC = ["", "Automatic"];

// Each field is [its path among the options, its label, its input, how to read the input].
const essentials = () => [
  ["frame_rate_hz", "Frame rate (Hz)", numeric("From the file"), Number],
  ["label_column", "Column of labels", words("Automatic"), String],
  ["split_epochs", "Each epoch its own group", select(YES), Boolean],
];
const reading = () => [
  [
    "layout",
    "Layout",
    select([
      AUTOMATIC,
      ["frames_by_neurons", "A column a neuron"],
      ["neurons_by_frames", "A row a neuron"],
    ]),
    String,
  ],
  ["variable", "Variable or NWB series", words("Automatic"), String],
  ["sheet", "Excel sheet", words("Automatic"), String],
  ["intervals", "NWB table of labels", words("Automatic"), String],
  ["time_column", "Column of times", words("Automatic"), String],
  [
    "time_unit",
    "Unit of the times",
    select([AUTOMATIC, ...["s", "ms", "us", "min"].map((unit) => [unit, unit])]),
    String,
  ],
  ["include_rejected", "Include rejected cells", select(YES), Boolean],
];
const fitting = () => [
  ["fdr", "False discovery rate", numeric("0.05"), Number],
  [
    "preset",
    "Sampler and priors",
    select([
      ["", "Default"],
      ["paper", "As in the paper"],
    ]),
    String,
  ],
  [
    "preprocessing/baseline",
    "Remove a slow baseline",
    select([AUTOMATIC, ["remove", "Always"], ["none", "Never"]]),
    String,
  ],
  ["preprocessing/invert", "Transients point down", select(YES), Boolean],
];

/** `onChange` is called whenever the options or the stimuli change. */
export function optionsForm(droppedEvents, onChange) {
  const [basic, ...advanced] = [essentials(), reading(), fitting()];
  const fields = [basic, ...advanced].flat();
  const eventsFile = el("input", { type: "file" });
  const typed = el("textarea", {
    rows: 3,
    placeholder: "10, 40, grating\n60, 90, movie",
    spellcheck: "false",
  });
  const json = el("textarea", {
    rows: 2,
    placeholder: '{"mcmc": {"chains": 4}}',
    spellcheck: "false",
  });
  if (droppedEvents) eventsFile.files = fileList(droppedEvents);

  const labelled = (label, input, wide) =>
    el("label", { class: wide ? "field wide" : "field" }, label, input);
  const controls = (group) => group.map(([, label, input]) => labelled(label, input));
  const more = el(
    "details",
    {},
    el("summary", {}, "More options"),
    el(
      "div",
      { class: "fields" },
      advanced.map(controls),
      labelled("Any other option of the API, as JSON", json, true),
    ),
  );
  const node = el(
    "form",
    { onchange: onChange, onsubmit: (event) => event.preventDefault() },
    el(
      "div",
      { class: "fields" },
      controls(basic),
      labelled("Stimuli: a table of events", eventsFile, true),
      labelled("or a line each: start (s), stop (s), label", typed, true),
    ),
    more,
  );

  return {
    node,
    events: () => eventsFile.files[0] ?? eventsTable(typed.value),
    options() {
      const options = parseObject(json.value);
      for (const [path, , input, read] of fields) {
        if (input.value.trim() === "") continue;
        const [name, section] = path.split("/").reverse();
        (section ? (options[section] ??= {}) : options)[name] = read(input.value.trim());
      }
      return options;
    },
    /** Mark the fields that a 422's errors point at, and go to the first. */
    point(errors) {
      const blamed = (path) => errors.some(({ pointer }) => pointer === `/options/${path}`);
      for (const [path, , input] of fields) input.setAttribute("aria-invalid", blamed(path));
      const first = node.querySelector("[aria-invalid=true]");
      if (more.contains(first)) more.open = true;
      first?.focus();
    },
  };
}

function numeric(placeholder) {
  return el("input", { type: "number", step: "any", min: 0, placeholder });
}

function words(placeholder) {
  return el("input", { type: "text", placeholder });
}

function fileList(file) {
  const transfer = new DataTransfer();
  transfer.items.add(file);
  return transfer.files;
}

/** Typed or pasted epochs as an events file, so that the service's one reader checks them. */
function eventsTable(text) {
  const rows = text.trim();
  if (rows === "") return undefined;
  const separator = ["\t", ";"].find((mark) => rows.includes(mark)) ?? ",";
  const header = /^[-+.\d]/.test(rows) ? `${["start", "stop", "label"].join(separator)}\n` : "";
  return new File([header, rows, "\n"], "typed-events.csv");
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
