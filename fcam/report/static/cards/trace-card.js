// The zoomable trace, with what was inferred from it.

import { button, el, select } from "../dom.js";
import { actionPotentialPanels, jumpPanels, traceFigure } from "../figures/trace.js";
import { number, percent, plural } from "../format.js";
import { card } from "../parts/card.js";
import { TWO_COLUMNS_MM, figure } from "../parts/figure.js";
import { reporting } from "../parts/notices.js";
import { TimeWindow } from "../parts/time-window.js";
import { ZOOM_HELP, zoomButtons, zoomable } from "../parts/zoomable.js";

const FDR_LEVELS = [0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2];
const CLOSE_UP_FRAMES = 400;

/**
 * `listing` is the answer of /action-potentials and `calls` that of /spikes; either may be null.
 * With `ask(route, query)`, they can be had again at another false discovery rate.
 */
export function traceCard({ name, timeline, frames, unit, listing, calls, clusters, ask }) {
  const view = new TimeWindow(timeline.nFrames);
  const usual = (listing ?? calls).fdr;
  const ways = [
    listing && {
      title: `${unit.event}s`,
      route: "action-potentials",
      answer: listing,
      read: readListing,
    },
    calls && { title: "Frames with a jump", route: "spikes", answer: calls, read: readCalls },
  ].filter(Boolean);
  const context = { timeline, frames, unit, clusters: clusters?.observational.clusters };
  const tally = el("p", { class: "tally", role: "status" });
  let shown;

  const plot = figure({
    draw: (width, columnsPerPixel) =>
      traceFigure({ timeline, frames, view }, shown.panels, width, columnsPerPixel),
    description: "The trace with the fitted calcium, and what was inferred from it",
    fileName: `${name}-trace`,
    printWidthMm: TWO_COLUMNS_MM,
  });
  view.addEventListener("change", plot.redraw);

  function show(way, answer) {
    shown = way.read(answer, context);
    const elsewhere =
      answer.fdr === usual ? "" : ` The rest of the page stays at ${percent(usual)}.`;
    tally.textContent = shown.tally + elsewhere;
    plot.redraw();
  }

  async function change() {
    const [way, level] = [ways[which.value], Number(fdr.value)];
    const answer = level === usual ? way.answer : await ask(way.route, { fdr: level });
    // A later choice may have overtaken this one.
    if (way === ways[which.value] && level === Number(fdr.value)) show(way, answer);
  }

  const onchange = reporting(change);
  const which = select(
    ways.map(({ title }, n) => [n, title]),
    { onchange, "aria-label": "Show" },
  );
  const levels = [...new Set([...FDR_LEVELS, usual])].sort((a, b) => a - b);
  const fdr = select(
    levels.map((level) => [level, percent(level)]),
    { onchange },
  );
  fdr.value = usual;
  show(ways[0], ways[0].answer);

  return card(
    {
      title: "Trace and spikes",
      tools: [
        ways.length > 1 && which,
        ask && el("label", {}, "False discovery rate ", fdr),
        shown.events.length > 0 && visitButtons(view, frames, () => shown.events),
        zoomButtons(view),
        plot.saveButton,
      ],
      caption: ZOOM_HELP,
    },
    tally,
    zoomable(plot.node, timeline, view, (position) =>
      describe(position, shown.events, timeline, view),
    ),
  );
}

function readListing({ fdr, action_potentials }, { timeline, frames, unit }) {
  const events = action_potentials.map(({ time_s, earliest_s, latest_s, probability }) => {
    const at = timeline.frame(time_s);
    const [earliest, latest] = [earliest_s, latest_s].map(
      (time) => at + (time - time_s) * timeline.frameRate,
    );
    return { at, earliest, latest, about: `${unit.event}, probability ${probability.toFixed(2)}` };
  });
  return {
    events,
    panels: actionPotentialPanels({ timeline, frames, listed: events, fdr, unit }),
    tally: `${plural(events.length, unit.events)} listed. The total and the rates also count the less certain ones, each by its probability.`,
  };
}

function readCalls(calls, { frames, clusters }) {
  return {
    events: calls.spikes.map(({ frame, amplitude, pps }) => ({
      at: frame,
      about: `Jump of ${number(amplitude)}, PPS ${pps.toFixed(2)}`,
    })),
    panels: jumpPanels({ frames, calls, clusters }),
    tally: `${plural(calls.spikes.length, "frame")} whose probability of a jump (PPS) is above ${number(calls.pps_threshold)}. One jump can hold several action potentials.`,
  };
}

function visitButtons(view, { calcium }, events) {
  const centre = () => (view.start + view.stop) / 2;
  const visit = (choose) => () => {
    const at = choose();
    if (at !== undefined) view.centreOn(at, Math.min(view.length, CLOSE_UP_FRAMES));
  };
  const previous = () => events().findLast(({ at }) => at < centre() - view.length / 10)?.at;
  const next = () => events().find(({ at }) => at > centre() + view.length / 10)?.at;
  const highest = () =>
    calcium.reduce(
      (best, value, frame) => (value <= calcium[best] || Number.isNaN(value) ? best : frame),
      0,
    );
  return el(
    "div",
    { class: "joined" },
    button("‹", visit(previous), { "aria-label": "Earlier spike" }),
    button("Highest peak", visit(highest)),
    button("›", visit(next), { "aria-label": "Later spike" }),
  );
}

/** An event near the pointer takes the tooltip, since at most zooms it is thinner than a pixel. */
function describe(position, events, timeline, view) {
  const distance = ({ at }) => Math.abs(at - position);
  const [event] = events
    .filter((near) => distance(near) < Math.max(0.5, view.length / 300))
    .sort((a, b) => distance(a) - distance(b));
  const at = event?.at ?? Math.min(Math.round(position), timeline.nFrames - 1);
  return [
    `${timeline.time(at).toFixed(3)} s, frame ${Math.round(at)}`,
    timeline.labelAt(at),
    event?.about,
  ];
}
