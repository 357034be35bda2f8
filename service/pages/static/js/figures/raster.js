// Every neuron's called spikes over the stimuli.

import { yTitle } from "./axes.js";
import { INK, MUTED } from "./colours.js";
import { legend } from "./legend.js";
import { canvas, line, path, rectangle, shortened, text } from "./marks.js";
import { TIME_AXIS_HEIGHT } from "./timeline.js";

const MOST_ROWS = 300;
const TALLEST_ROW = 22;
const HEIGHT = 560;
const SHADES = 4;

/** Where the rows lie. Beyond MOST_ROWS, neighbouring neurons share one. */
export function rasterLayout({ timeline, neurons, view }, width) {
  const x = timeline.frames(view, width);
  const key = legend([timeline.legendEntries()], x.from, x.to);
  const perRow = Math.ceil(neurons.length / MOST_ROWS);
  const nRows = Math.ceil(neurons.length / perRow);
  const rowHeight = Math.min(TALLEST_ROW, Math.max(2, Math.floor(HEIGHT / nRows)));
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
    ticks(neurons, layout, layout.perRow > 1 ? 1 : columnsPerPixel),
    names(neurons, layout),
    line(x.from, top, x.from, bottom, { stroke: MUTED }),
    timeline.axis(x, bottom),
  );
}

/** A tick for each column that holds a spike. Where most columns do, the fuller ones are darker. */
function ticks(neurons, { x, perRow, nRows, rowHeight, top }, columnsPerPixel) {
  const nColumns = Math.ceil((x.to - x.from) * columnsPerPixel) + 1;
  const counts = new Uint32Array(nRows * nColumns);
  neurons.forEach(({ frames }, position) => {
    const offset = Math.floor(position / perRow) * nColumns;
    for (const frame of frames ?? []) {
      if (frame >= x.low && frame <= x.high) counts[offset + Math.floor((x(frame) - x.from) * columnsPerPixel)]++;
    }
  });
  const occupied = counts.filter((n) => n > 0);
  const crowded = occupied.length > counts.length / 4;
  const full = crowded ? occupied.sort()[Math.floor(0.95 * occupied.length)] : 1;
  const [tickWidth, tickHeight] = [crowded ? 1 / columnsPerPixel : 1, rowHeight > 3 ? 0.8 * rowHeight : rowHeight];
  const byShade = Array(SHADES).fill("");
  counts.forEach((n, cell) => {
    if (n === 0) return;
    const left = x.from + (cell % nColumns) / columnsPerPixel;
    const rowTop = top + Math.floor(cell / nColumns) * rowHeight + (rowHeight - tickHeight) / 2;
    byShade[Math.ceil(SHADES * Math.min(1, n / full)) - 1] += rectangle(left, rowTop, tickWidth, tickHeight);
  });
  return byShade.map((d, shade) => path(d, { fill: INK, "fill-opacity": (shade + 1) / SHADES }));
}

/** Each neuron's name if the rows are tall enough, and otherwise a count of rows. */
function names(neurons, { x, perRow, rowHeight, top, bottom }) {
  const label = (position, content) =>
    text(x.from - 6, top + ((position + 0.5) / perRow) * rowHeight, content, { "text-anchor": "end", fill: MUTED });
  if (rowHeight >= 13) return neurons.map(({ name }, position) => label(position, shortened(name, x.from - 8)));
  const stride = [10, 20, 50, 100, 200, 500, 1000, Infinity].find((step) => neurons.length / step <= 12);
  return [
    neurons.map((_, position) => (position + 1) % stride === 0 && label(position, String(position + 1))),
    yTitle((top + bottom) / 2, "Neurons, in the order of the table"),
  ];
}
