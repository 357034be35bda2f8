// What the pages call the API's options. A message that names one then names its field instead.

import { button, el } from "../../shared/dom.js";

export const LABELS = {
  frame_rate_hz: "Frame rate (Hz)",
  layout: "Layout",
  variable: "Variable or NWB series",
  sheet: "Excel sheet",
  time_column: "Column of times",
  time_unit: "Unit of the times",
  include_rejected: "Include rejected cells",
  label_column: "Column of labels",
  intervals: "NWB table of labels",
  events_channels: "Channels of the log",
  events_sync: "Channel that marks the frames",
  events_time_unit: "Unit of the log's times",
  events_offset_s: "Add to the log's times (s)",
  events_until: "An onset lasts",
  split_epochs: "Each epoch its own group",
  indicator: "Indicator",
  "indicator/rise_s": "Rise time (s)",
  "indicator/decay_s": "Decay time (s)",
  preset: "Kind of fit",
  fdr: "FDR for listing spikes",
  "preprocessing/baseline": "Remove a slow baseline",
  "preprocessing/neuropil_coefficient": "Share of neuropil",
  "preprocessing/bad_frames": "Frames to leave out",
  "preprocessing/joins": "First frames after joins",
  "preprocessing/invert": "Transients point down",
  window_s: "Response: from, to (s)",
  baseline_s: "Baseline: from, to (s)",
  bin_s: "Width of the bins (s)",
  exclude: "By name",
  exclude_warnings: "By warning",
  columns: "One or two columns",
  offset_s: "Add to its times (s)",
  rate_hz: "Samples a second",
  bins: "Bins a dimension",
};

// A name that is also an English word counts only where the message asks for it.
const ASKED = "(?<=\\b(?:[Gg]ive|[Ss]et|option) |`)";
const NAMED = new RegExp(
  `(?<![\\w'"“/-])\`?(${Object.keys(LABELS)
    .filter((path) => path !== "rate_hz")
    .map((path) =>
      /[_/]/.test(path)
        ? path.replace("/", "\\.")
        : `(?:${ASKED}${path}|(?<=\\b(?:in|see) )${path}(?=[,.)]))`,
    )
    .join("|")})(?![\\w'"”])\`?`,
);

export function inThePagesWords(message) {
  return message.split(NAMED).map((piece, n) => (n % 2 ? mention(piece.replace(".", "/")) : piece));
}

/** A link to the field. On a result's page, those for reading a file are not there to link to. */
function mention(path) {
  const [label, title] = [`“${LABELS[path]}”`, path.replace("/", ".")];
  if (/^#\/\w/.test(location.hash) && !path.includes("/")) return el("span", { title }, label);
  const goThere = () => {
    const input = document.querySelector(`[data-option="${path}"]`);
    input?.closest("details")?.setAttribute("open", "");
    input?.focus();
  };
  return button(label, goThere, { class: "link", title });
}
