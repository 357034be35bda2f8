// The zoomable trace, with the control of the false discovery rate.

import { button, el, select } from "../dom.js";
import { traceFigure } from "../figures/trace.js";
import { number, percent, plural } from "../format.js";
import { card } from "../parts/card.js";
import { TWO_COLUMNS_MM, figure } from "../parts/figure.js";
import { reporting } from "../parts/notices.js";
import { TimeWindow } from "../parts/time-window.js";
import { ZOOM_HELP, zoomButtons, zoomable } from "../parts/zoomable.js";

const FDR_LEVELS = [0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2];
const CLOSE_UP_FRAMES = 500;

export function traceCard({ ask, name, summary, timeline, frames, calls, clusters }) {
  const view = new TimeWindow(summary.n_frames);
  const shown = { timeline, frames, calls, view, clusters: clusters.observational.clusters };
  const plot = figure({
    draw: (width, columnsPerPixel) => traceFigure(shown, width, columnsPerPixel),
    description:
      "The trace with the fitted calcium, the called spikes and the probability of a spike",
    fileName: `${name}-trace`,
    printWidthMm: TWO_COLUMNS_MM,
  });
  view.addEventListener("change", plot.redraw);

  const tally = el("p", { class: "tally", role: "status" }, describeCalls(calls, summary));
  const levels = [...new Set([...FDR_LEVELS, summary.fdr])].sort((a, b) => a - b);
  const callAgain = async () => {
    const answer = await ask("spikes", { fdr: fdr.value });
    if (answer.fdr !== Number(fdr.value)) return; // a later choice has overtaken this one
    shown.calls = answer;
    tally.textContent = describeCalls(answer, summary);
    plot.redraw();
  };
  const fdr = select(
    levels.map((level) => [level, percent(level)]),
    { onchange: reporting(callAgain) },
  );
  fdr.value = summary.fdr;

  return card(
    {
      title: "Trace and spikes",
      tools: [
        el("label", {}, "False discovery rate ", fdr),
        calls.spikes.length > 0 && spikeButtons(shown),
        zoomButtons(view),
        plot.saveButton,
      ],
      caption: `PPS is the posterior probability of a spike in a frame. ${ZOOM_HELP}`,
    },
    tally,
    zoomable(plot.node, timeline, view, (frame) => describeFrame(shown, frame)),
  );
}

function describeCalls({ spikes, fdr, pps_threshold }, summary) {
  const elsewhere =
    fdr === summary.fdr ? "" : ` The rest of the page stays at the job's ${percent(summary.fdr)}.`;
  return `${plural(spikes.length, "spike")} with PPS above ${number(pps_threshold)}.${elsewhere}`;
}

function spikeButtons(shown) {
  const { view } = shown;
  const centre = () => (view.start + view.stop) / 2;
  const visit = (choose) => () => {
    const spike = choose(shown.calls.spikes);
    if (spike) view.centreOn(spike.frame, Math.min(view.length, CLOSE_UP_FRAMES));
  };
  const previous = (spikes) =>
    spikes.findLast((spike) => spike.frame < centre() - view.length / 10);
  const next = (spikes) => spikes.find((spike) => spike.frame > centre() + view.length / 10);
  const largest = (spikes) =>
    spikes.reduce((a, b) => (b.amplitude > a.amplitude ? b : a), spikes[0]);
  return el(
    "div",
    { class: "joined" },
    button("‹", visit(previous), { "aria-label": "Earlier spike" }),
    button("Largest spike", visit(largest)),
    button("›", visit(next), { "aria-label": "Later spike" }),
  );
}

/** A spike near the pointer takes the tooltip, since at most zooms it is thinner than a pixel. */
function describeFrame({ timeline, frames, calls, view }, position) {
  const distance = (spike) => Math.abs(spike.frame - position);
  const [spike] = calls.spikes
    .filter((near) => distance(near) < Math.max(0.5, view.length / 300))
    .sort((a, b) => distance(a) - distance(b));
  const frame = spike?.frame ?? Math.min(Math.round(position), timeline.nFrames - 1);
  return [
    `${timeline.time(frame).toFixed(3)} s, frame ${frame}`,
    timeline.labelAt(frame),
    `PPS ${frames.pps[frame].toFixed(2)}`,
    spike && `Spike of amplitude ${number(spike.amplitude)}`,
  ];
}
