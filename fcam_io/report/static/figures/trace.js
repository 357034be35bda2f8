// One neuron over time: the trace with the fitted calcium, the called spikes, and the PPS.

import { number, percent } from "../format.js";
import { range, scale, yAxis } from "./axes.js";
import { INK, MUTED, TRACE, clusterColour } from "./colours.js";
import { legend } from "./legend.js";
import { canvas, line, path, round } from "./marks.js";
import { series, stemWidth, stems, visibleFrames } from "./series.js";
import { TIME_AXIS_HEIGHT } from "./timeline.js";

const HEIGHTS = [220, 76, 64];
const GAP = 14;
const MOST_CLUSTERS_IN_LEGEND = 10;

export function traceFigure({ timeline, frames, calls, clusters, view }, width, columnsPerPixel) {
  const x = timeline.frames(view, width);
  const key = legend(legendSections(timeline, calls, clusters), x.from, x.to);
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
    spikePanel(calls.spikes, clusters, x, panels[1]),
    ppsPanel(frames.pps, calls.pps_threshold, x, panels[2], columnsPerPixel),
    timeline.axis(x, bottom),
  );
}

function legendSections(timeline, calls, clusters) {
  const stride = Math.ceil(clusters.length / MOST_CLUSTERS_IN_LEGEND);
  const amplitudes = clusters
    .filter(({ cluster }) => cluster % stride === 0)
    .map(({ cluster, amplitude }) => ({
      label: number(amplitude.mean, 2),
      key: "dot",
      colour: clusterColour(cluster, clusters.length),
    }));
  return [
    [
      { label: "Trace", key: "line", colour: TRACE },
      { label: "Fitted calcium", key: "line", colour: INK },
      { label: `Threshold for ${percent(calls.fdr)} FDR`, key: "dashes", colour: INK },
    ],
    amplitudes.length > 0 ? [{ label: "Amplitude cluster" }, ...amplitudes] : [],
    timeline.legendEntries(),
  ];
}

function fluorescencePanel({ trace, calcium }, x, [top, bottom], columnsPerPixel) {
  const visible = visibleFrames(x, trace.length);
  const limits = [...range(trace, ...visible), ...range(calcium, ...visible)];
  const [low, high] = range(limits.filter(Number.isFinite));
  const padding = 0.04 * (high - low);
  const y = scale(low - padding, high + padding, bottom, top);
  return [
    series(trace, x, y, TRACE, { columnsPerPixel }),
    series(calcium, x, y, INK, { columnsPerPixel, strokeWidth: 1.3 }),
    yAxis(y, x.from, "Fluorescence"),
  ];
}

function spikePanel(spikes, clusters, x, [top, bottom]) {
  const y = scale(
    0,
    1.1 * Math.max(0, range(spikes.map((spike) => spike.amplitude))[1]),
    bottom,
    top,
  );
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
    // Small spikes go on top, where tall ones cannot hide them.
    byCluster.map(drawCluster).reverse(),
    line(x.from, bottom, x.to, bottom, { stroke: MUTED }),
    yAxis(y, x.from, "Spikes", 28),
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
