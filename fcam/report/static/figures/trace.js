// One neuron over time: the trace with the fitted calcium, and beneath it what was inferred.

import { number, percent } from "../format.js";
import { range, roundStep, scale, yAxis, yTitle } from "./axes.js";
import { INK, MUTED, TRACE, clusterColour } from "./colours.js";
import { legend } from "./legend.js";
import { canvas, line, path, rectangle, round } from "./marks.js";
import { series, stemWidth, stems, visibleFrames } from "./series.js";
import { TIME_AXIS_HEIGHT } from "./timeline.js";

const HEIGHTS = [200, 64, 76];
const GAP = 14;
const MOST_CLUSTERS_IN_LEGEND = 10;
const NARROWEST_BIN = 4;
const RATE = "#4a5663";
const SPIKE = "#c2410c";

/** `inferred(x, columnsPerPixel)` gives the key and the two lower panels: see the exports below. */
export function traceFigure({ timeline, frames, view }, inferred, width, columnsPerPixel) {
  const x = timeline.frames(view, width);
  const lower = inferred(x, columnsPerPixel);
  const traces = [
    { label: "Trace", key: "line", colour: TRACE },
    { label: "Fitted calcium", key: "line", colour: INK },
  ];
  const key = legend([traces, ...lower.key, timeline.legendEntries()], x.from, x.to);
  const top = key.height + timeline.bandHeight;
  let bottom = top - GAP;
  const panels = HEIGHTS.map((height) => [bottom + GAP, (bottom += GAP + height)]);
  return canvas(
    width,
    bottom + TIME_AXIS_HEIGHT,
    key.marks,
    timeline.band(x, top),
    timeline.shading(x, panels),
    fluorescencePanel(frames, x, panels[0], columnsPerPixel),
    lower.panels.map((draw, n) => draw(panels[n + 1])),
    timeline.axis(x, bottom),
  );
}

/** The listed action potentials and the firing rate. `listed` holds frames: {at, earliest, latest}. */
export function actionPotentialPanels({ timeline, frames, listed, fdr, unit }) {
  return (x) => {
    const perBin = framesPerBin(x, timeline.frameRate);
    const bins = `in bins of ${number(perBin / timeline.frameRate, 2)} s`;
    const visible = listed.filter(({ at }) => at >= x.low && at <= x.high);
    const timed = visible.some(({ earliest, latest }) => x(latest) - x(earliest) > 8);
    const key = [
      { label: `${unit.event}, at ${percent(fdr)} FDR`, key: "dot", colour: SPIKE },
      timed && { label: "95% interval of its time", key: "thin", colour: SPIKE },
      { label: `${unit.name}, ${bins}`, key: "block", colour: RATE },
    ];
    return {
      key: [key.filter(Boolean)],
      panels: [
        (panel) => listedPanel(visible, timed, x, panel),
        (panel) => ratePanel(frames.rate, perBin, unit, x, panel),
      ],
    };
  };
}

/** The paper's view: the frames called to hold a jump, and each frame's probability of one. */
export function jumpPanels({ frames, calls, clusters }) {
  const stride = Math.ceil(clusters.length / MOST_CLUSTERS_IN_LEGEND);
  const amplitudes = clusters
    .filter(({ cluster }) => cluster % stride === 0)
    .map(({ cluster, amplitude }) => ({
      label: number(amplitude.mean, 2),
      key: "dot",
      colour: clusterColour(cluster, clusters.length),
    }));
  return (x, columnsPerPixel) => ({
    key: [
      [{ label: `Threshold for ${percent(calls.fdr)} FDR`, key: "dashes", colour: INK }],
      amplitudes.length > 0 ? [{ label: "Amplitude cluster" }, ...amplitudes] : [],
    ],
    panels: [
      (panel) => jumpPanel(calls.spikes, clusters, x, panel),
      (panel) => ppsPanel(frames.pps, calls.pps_threshold, x, panel, columnsPerPixel),
    ],
  });
}

function fluorescencePanel({ trace, calcium }, x, [top, bottom], columnsPerPixel) {
  const visible = visibleFrames(x, trace.length);
  const limits = [...range(trace, ...visible), ...range(calcium, ...visible)];
  const [low, high] = range(limits.filter(Number.isFinite));
  if (!Number.isFinite(low)) return yTitle((top + bottom) / 2, "Fluorescence");
  const padding = 0.04 * (high - low);
  const y = scale(low - padding, high + padding, bottom, top);
  return [
    series(trace, x, y, TRACE, { columnsPerPixel }),
    series(calcium, x, y, INK, { columnsPerPixel, strokeWidth: 1.3 }),
    yAxis(y, x.from, "Fluorescence"),
  ];
}

/** A dot for each action potential. Those of one frame stand on each other. */
function listedPanel(visible, timed, x, [top, bottom]) {
  const inFrame = new Map();
  const stacked = visible.map((one) => {
    const frame = Math.round(one.at);
    inFrame.set(frame, (inFrame.get(frame) ?? 0) + 1);
    return { ...one, height: inFrame.get(frame) };
  });
  const y = scale(0, Math.max(2, range([...inFrame.values()])[1]) + 0.5, bottom, top);
  const all = (piece) => stacked.map((one) => piece(one, round(y(one.height)))).join("");
  const inside = (frame) => round(x(Math.min(Math.max(frame, x.low), x.high)));
  return [
    path(
      all(({ at, height }, head) => `M${round(x(at))} ${round(y(height - 1))}V${head}`),
      { stroke: SPIKE, "stroke-opacity": 0.45, "stroke-width": 0.8 },
    ),
    timed &&
      path(
        all(({ earliest, latest }, head) => `M${inside(earliest)} ${head}H${inside(latest)}`),
        { stroke: SPIKE },
      ),
    path(
      all(({ at }, head) => `M${round(x(at))} ${head}h0.01`),
      { stroke: SPIKE, "stroke-width": visible.length < 200 ? 4.5 : 3, "stroke-linecap": "round" },
    ),
    line(x.from, bottom, x.to, bottom, { stroke: MUTED }),
    yAxis(y, x.from, "Per frame", 24, { whole: true }),
  ];
}

function framesPerBin(x, frameRate) {
  const seconds = (x.invert(NARROWEST_BIN) - x.invert(0)) / frameRate;
  return seconds * frameRate <= 1 ? 1 : Math.max(1, Math.round(roundStep(seconds) * frameRate));
}

function ratePanel(rate, perBin, unit, x, [top, bottom]) {
  const [start, stop] = visibleFrames(x, rate.length);
  const bins = [];
  for (let edge = start - (start % perBin); edge < stop; edge += perBin) {
    const known = rate.subarray(edge, edge + perBin).filter((value) => !Number.isNaN(value));
    const mean = known.reduce((sum, value) => sum + value, 0) / known.length;
    if (mean > 0)
      bins.push([Math.max(x.low, edge - 0.5), Math.min(x.high, edge + perBin - 0.5), mean]);
  }
  const y = scale(0, 1.05 * Math.max(1, ...bins.map(([, , mean]) => mean)), bottom, top);
  const bars = bins.map(([from, to, mean]) =>
    rectangle(x(from), y(mean), x(to) - x(from), bottom - y(mean)),
  );
  return [path(bars.join(""), { fill: RATE }), yAxis(y, x.from, unit.short, 28)];
}

function jumpPanel(spikes, clusters, x, [top, bottom]) {
  const highest = Math.max(0, range(spikes.map((spike) => spike.amplitude))[1]);
  const y = scale(0, 1.1 * highest, bottom, top);
  const byCluster = [];
  for (const { frame, amplitude, cluster } of spikes) {
    if (frame >= x.low && frame <= x.high)
      (byCluster[cluster] ??= []).push([round(x(frame)), round(y(amplitude))]);
  }
  const drawCluster = (heads, cluster) => {
    const stroke = clusterColour(cluster, clusters.length);
    const dots = { stroke, "stroke-width": 3 + stemWidth(x), "stroke-linecap": "round" };
    return [
      path(heads.map(([at, head]) => `M${at} ${bottom}V${head}`).join(""), {
        stroke,
        "stroke-width": stemWidth(x),
      }),
      path(heads.map(([at, head]) => `M${at} ${head}h0.01`).join(""), dots),
    ];
  };
  return [
    // Small jumps go on top, where tall ones cannot hide them.
    byCluster.map(drawCluster).reverse(),
    line(x.from, bottom, x.to, bottom, { stroke: MUTED }),
    yAxis(y, x.from, "Jump", 28),
  ];
}

function ppsPanel(pps, threshold, x, [top, bottom], columnsPerPixel) {
  const y = scale(0, 1, bottom, top);
  return [
    stems(pps, x, y, MUTED, columnsPerPixel),
    line(x.from, y(threshold), x.to, y(threshold), { "stroke-dasharray": "5 3" }),
    yAxis(y, x.from, "PPS", 30),
  ];
}
