// A row a neuron, each shaded as a share of its own highest value.

import { range, scale, xAxis, yAxis } from "./axes.js";
import { categoryAxis } from "./categories.js";
import { INK, MUTED, heatColour } from "./colours.js";
import { canvas, line, rect, text } from "./marks.js";
import { COLOUR_BAR_HEIGHT, colourBar, edgesOf, shadedCells } from "./shades.js";

const LEFT = 56;
const TOP = 20;
const HEIGHT = 270;
const MOST_ROWS = 270;

/** Which of `nRows` neurons lies at height `y`, or -1. */
export function rowAt(nRows, y) {
  return y >= TOP && y < TOP + HEIGHT ? Math.floor(((y - TOP) / HEIGHT) * nRows) : -1;
}

/**
 * `rows` holds each neuron's values. `columns` is {edges, title} for a continuous axis, with the times
 * of any `marks`, or {labels, title} for stimuli.
 */
export function heatMapFigure({ rows, columns, heading, rowTitle, fromLowest = false }, width) {
  const right = width - 16;
  const x = columns.edges && scale(columns.edges[0], columns.edges.at(-1), LEFT, right);
  const stimuli = columns.labels && categoryAxis(columns.labels, LEFT, right, columns.title);
  const xs = x ? columns.edges.map(x) : edgesOf(columns.labels.length, LEFT, right);
  const y = scale(0.5, rows.length + 0.5, TOP, TOP + HEIGHT);
  const shares = pooled(rows.map((values) => asShares(values, fromLowest)));
  const barTop = y.to + (stimuli ? stimuli.height : 42) + 8;
  const marks = (columns.marks ?? []).filter((at) => at > x.low && at < x.high);
  return canvas(
    width,
    barTop + COLOUR_BAR_HEIGHT,
    text(
      LEFT,
      8,
      rows.some((values) => values.includes(null)) ? `${heading}; grey: no data` : heading,
      { fill: MUTED },
    ),
    shadedCells(
      xs,
      edgesOf(shares.length, y.from, y.to),
      (row, column) => shares[row][column],
      heatColour,
    ),
    marks.map((at) => line(x(at), y.from, x(at), y.to, { stroke: INK, "stroke-dasharray": "4 3" })),
    rect(LEFT, TOP, right - LEFT, HEIGHT, { stroke: MUTED }),
    yAxis(y, LEFT, rowTitle, 50, { whole: true }),
    stimuli ? stimuli.draw(y.to) : xAxis(x, y.to, columns.title, 60),
    colourBar(
      (LEFT + right) / 2,
      barTop,
      heatColour,
      fromLowest
        ? "Rate, from the row's lowest to its highest"
        : "Rate, as a share of the row's highest",
    ),
  );
}

function asShares(values, fromLowest) {
  const [lowest, highest] = range(values.filter((value) => value !== null));
  const floor = fromLowest ? lowest : 0;
  return values.map((value) => (value === null ? null : (value - floor) / (highest - floor || 1)));
}

/** Beyond MOST_ROWS, neighbours share a row: otherwise a screen would skip some of them. */
function pooled(rows) {
  if (rows.length <= MOST_ROWS) return rows;
  const edges = edgesOf(MOST_ROWS, 0, rows.length).map(Math.round);
  return edges.slice(1).map((end, n) =>
    rows[0].map((_, column) => {
      const known = rows
        .slice(edges[n], end)
        .map((row) => row[column])
        .filter((value) => value !== null);
      return known.length > 0 ? known.reduce((sum, value) => sum + value) / known.length : null;
    }),
  );
}
