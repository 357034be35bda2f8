// Every neuron's spikes over the stimuli.

import { yTitle } from "./axes.js";
import { INK, MUTED } from "./colours.js";
import { legend } from "./legend.js";
import { canvas, line, path, rectangle, shortenedName, text } from "./marks.js";
import { TIME_AXIS_HEIGHT } from "./timeline.js";

const MOST_ROWS = 400;
const TALLEST_ROW = 22;
const HEIGHT = 560;
const SHADES = 6;
const MOST_TICKS = 60_000;
const CROWDED_BIN_WIDTH = 3;

/** Where the rows lie. Beyond MOST_ROWS, neighbouring neurons share one. */
export function rasterLayout({ timeline, neurons, view, tick }, width) {
  const x = timeline.frames(view, width);
  const key = legend(
    [
      [{ label: `${tick}; darker where they crowd`, key: "tick", colour: INK }],
      timeline.legendEntries(),
    ],
    x.from,
    x.to,
  );
  const perRow = Math.ceil(neurons.length / MOST_ROWS);
  const nRows = Math.ceil(neurons.length / perRow);
  const rowHeight = Math.min(TALLEST_ROW, Math.max(1.5, Math.floor(HEIGHT / nRows)));
  const top = key.height + timeline.bandHeight;
  const neuronAt = (y) => neurons[Math.floor(((y - top) / rowHeight) * perRow)];
  return { x, key, perRow, nRows, rowHeight, top, bottom: top + nRows * rowHeight, neuronAt };
}

/** `neurons` holds {name, frames}, the frames in order, or null for a neuron that has no result. */
export function rasterFigure(raster, width, columnsPerPixel) {
  const { timeline, neurons } = raster;
  const layout = rasterLayout(raster, width);
  const { x, key, top, bottom } = layout;
  return canvas(
    width,
    bottom + TIME_AXIS_HEIGHT,
    key.marks,
    timeline.band(x, top),
    timeline.shading(x, [[top, bottom]]),
    ticks(neurons, layout, columnsPerPixel),
    names(neurons, layout),
    line(x.from, top, x.from, bottom, { stroke: MUTED }),
    timeline.axis(x, bottom),
  );
}

/** A tick for each spike while they can be told apart, and otherwise their density in wider bins. */
function ticks(neurons, layout, columnsPerPixel) {
  const { x, nRows, rowHeight, top } = layout;
  const visible = neurons.map(({ frames }) =>
    (frames ?? []).filter((frame) => frame >= x.low && frame <= x.high),
  );
  const nSpikes = visible.reduce((sum, frames) => sum + frames.length, 0);
  const crowded = nSpikes > Math.min(MOST_TICKS, (nRows * (x.to - x.from)) / 3);
  const binWidth = crowded ? CROWDED_BIN_WIDTH : 1 / columnsPerPixel;
  const { counts, nBins } = binned(visible, layout, binWidth);
  const occupied = counts.filter((n) => n > 0).sort();
  const full = crowded ? occupied[Math.floor(0.95 * occupied.length)] : 1;
  const height = rowHeight > 3 ? 0.8 * rowHeight : rowHeight;
  const byShade = Array(SHADES).fill("");
  counts.forEach((n, cell) => {
    if (n === 0) return;
    const left = x.from + (cell % nBins) * binWidth;
    const middle = top + (Math.floor(cell / nBins) + 0.5) * rowHeight;
    const shade = Math.ceil(SHADES * Math.min(1, n / full)) - 1;
    byShade[shade] += rectangle(left, middle - height / 2, Math.max(1, binWidth), height);
  });
  return byShade.map((d, shade) => path(d, { fill: INK, "fill-opacity": (shade + 1) / SHADES }));
}

function binned(framesByNeuron, { x, perRow, nRows }, binWidth) {
  const nBins = Math.ceil((x.to - x.from) / binWidth) + 1;
  const counts = new Uint32Array(nRows * nBins);
  framesByNeuron.forEach((frames, position) => {
    const offset = Math.floor(position / perRow) * nBins;
    for (const frame of frames) counts[offset + Math.floor((x(frame) - x.from) / binWidth)]++;
  });
  return { counts, nBins };
}

/** Each neuron's name if the rows are tall enough, and otherwise a count of rows. */
function names(neurons, { x, perRow, rowHeight, top, bottom }) {
  const label = (position, content) =>
    text(x.from - 6, top + ((position + 0.5) / perRow) * rowHeight, content, {
      "text-anchor": "end",
      fill: MUTED,
    });
  if (rowHeight >= 13)
    return neurons.map(({ name }, position) => label(position, shortenedName(name, x.from - 8)));
  const stride = [10, 20, 50, 100, 200, 500, 1000, Infinity].find(
    (step) => neurons.length / step <= 12,
  );
  return [
    neurons.map(
      (_, position) => (position + 1) % stride === 0 && label(position, String(position + 1)),
    ),
    yTitle((top + bottom) / 2, "Neuron"),
  ];
}
