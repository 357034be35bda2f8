// What the service made of the files, in words and as a figure, before anything runs.

import { el } from "../../../shared/dom.js";
import { previewFigure } from "../../../shared/figures/preview.js";
import { Timeline } from "../../../shared/figures/timeline.js";
import { count, extent, listed, plural } from "../../../shared/format.js";
import { card } from "../../../shared/parts/card.js";
import { TWO_COLUMNS_MM, figure } from "../../../shared/parts/figure.js";
import { skippedNotice, warningNotices } from "../../../shared/parts/notices.js";
import { definitions } from "../../../shared/parts/table.js";
import { TimeWindow } from "../../../shared/parts/time-window.js";
import { ZOOM_HELP, zoomButtons, zoomable } from "../../../shared/parts/zoomable.js";
import { inOrder } from "../../../shared/stimuli.js";

const MOST_SHOWN_AT_ONCE = 8;

export function describeReading(reading) {
  const { format, n_neurons, n_frames, frame_rate_hz, sessions, notes, skipped, warnings } =
    reading;
  const facts = [
    ["Format", format],
    ["Neurons", count(n_neurons)],
    ["Length", extent(n_frames, frame_rate_hz)],
    sessions.length > 0 && ["Sessions", count(sessions.length)],
    ["Stimuli", describeStimuli(reading)],
  ];
  return [
    definitions(facts),
    warningNotices(warnings),
    skippedNotice(skipped, new Set(skipped.map(({ reason }) => reason)).size <= MOST_SHOWN_AT_ONCE),
    notes.length > 0 && el("p", { class: "facts" }, notes.join(" ")),
  ];
}

export function previewCard(reading) {
  const timeline = new Timeline(
    reading,
    reading.trials.length > 0 ? reading.trials : reading.epochs,
  );
  const view = new TimeWindow(reading.n_frames);
  const plot = figure({
    draw: (width) => previewFigure({ timeline, overview: reading.overview, view }, width),
    description: "Some of the traces, with the trials over them",
    fileName: "preview",
    printWidthMm: TWO_COLUMNS_MM,
  });
  view.addEventListener("change", plot.redraw);
  const advice =
    timeline.runs.length > 0
      ? "Responses should follow the onsets. If they come first, or drift away, the log's clock needs an offset or another unit."
      : "Each row should look like one cell's fluorescence.";
  return card(
    {
      title: "Before you run",
      tools: [zoomButtons(view), plot.saveButton],
      caption: `${advice} ${ZOOM_HELP}`,
    },
    zoomable(plot.node, timeline, view, (frame) => [
      `${timeline.time(frame).toFixed(2)} s`,
      timeline.labelAt(frame),
    ]),
  );
}

function describeStimuli({ trials, groups }) {
  if (trials.length === 0)
    return groups.length > 1 ? listed(groups) : "No labels: all frames form one group";
  const byLabel = new Map();
  for (const { label } of trials) byLabel.set(label, (byLabel.get(label) ?? 0) + 1);
  const each = inOrder([...byLabel.keys()]).map(
    (label) => `${label}\u00a0(×${count(byLabel.get(label))})`,
  );
  return `${plural(trials.length, "trial")}: ${listed(each)}`;
}
