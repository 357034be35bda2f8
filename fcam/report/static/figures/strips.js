// Values by category: a faint dot for each cell, and a line through each series.

import { range, scale, yAxis } from "./axes.js";
import { categoryAxis } from "./categories.js";
import { INK, MUTED } from "./colours.js";
import { legend } from "./legend.js";
import { canvas, dot, line, path, round, text } from "./marks.js";

const BLUE = "#0072B2";
const NOTE_WIDTH = 110;
const MOST_DOTS = 1500;

/**
 * `cells` holds a list of values for each of `labels`. `series` holds lists with a value or null for
 * each label, drawn boldly, or `faint`ly. `names` are those of the two, for the legend. `notes` holds lines
 * to write under each label.
 */
export function stripsFigure(shown, width) {
  const { labels, cells = [], series, title, names, notes = [], faint = false } = shown;
  const axis = categoryAxis(labels, 60, Math.min(width - 14, 60 + 200 * labels.length));
  const entries = names.map((label, n) => ({ label, key: "dot", colour: [MUTED, BLUE][n] }));
  const key = legend([entries], 60, width);
  const known = (values) => values.flat().filter((value) => value !== null);
  // A few extreme cells must not flatten the rest.
  const sorted = known(cells).sort((a, b) => a - b);
  const ends = [0.01, 0.99].map((share) => sorted[Math.round(share * (sorted.length - 1))] ?? 0);
  const [low, high] = range([0, ...ends, ...known(series)]);
  const y = scale(low, high + 0.04 * (high - low), key.height + 270, key.height + 8);
  const strips = cells.map((values, n) =>
    known([values])
      .filter((value, i) => value >= low && value <= y.high && i % stride(values) === 0)
      .map((value, i) => {
        const x = axis.at(n) + (((i * 0.618) % 1) - 0.5) * Math.min(70, 0.6 * axis.step);
        return dot(x, y(value), 1.8, { fill: MUTED, "fill-opacity": 0.4 });
      }),
  );
  const colour = faint ? MUTED : BLUE;
  const lines = series.map((values) => {
    const points = values.flatMap((value, n) => (value === null ? [] : [[axis.at(n), y(value)]]));
    const d = points.map((point, i) => `${i ? "L" : "M"}${point.map(round).join(" ")}`).join("");
    return [
      path(d, { stroke: colour, "stroke-opacity": faint ? 0.3 : 0.7 }),
      points.map(([x, at]) => dot(x, at, faint ? 1.8 : 4, { fill: colour })),
    ];
  });
  const right = axis.at(labels.length - 0.5);
  const zero = low < 0 && line(60, y(0), right, y(0), { stroke: INK, "stroke-dasharray": "3 3" });
  const axes = [axis.draw(y.from), yAxis(y, 60, title)];
  const below = (row) => y.from + axis.height + 8 + 15 * row;
  const written = (axis.step < NOTE_WIDTH ? [] : notes).map((own, n) =>
    own.map((note, row) => text(axis.at(n), below(row), note, { "text-anchor": "middle" })),
  );
  const height = below(Math.max(0, ...written.map((own) => own.length)));
  return canvas(width, height, key.marks, zero, strips, lines, axes, written);
}

function stride(values) {
  return Math.ceil(values.length / MOST_DOTS);
}
