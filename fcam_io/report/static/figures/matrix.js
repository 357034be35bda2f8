// A groups x groups matrix of probabilities or shares.

import { scale, xAxis } from "./axes.js";
import { INK, RULE, shareColour } from "./colours.js";
import { canvas, labelRoom, path, rect, rectangle, shortened, text } from "./marks.js";

const LEVELS = 20;
const LARGEST_CELL = 58;
const TOP = 7;
const KEY_HEIGHT = 62;

/** `valueAt(row, column)` lies between 0 and 1; `meaning` titles the colour key. */
export function matrixFigure(labels, valueAt, meaning, width) {
  const room = labelRoom(labels, width / 4);
  const cell = Math.min(LARGEST_CELL, (width - room - 24) / labels.length);
  const side = cell * labels.length;
  const left = Math.max(room + 10, (width - side) / 2);
  const level = room + 6 <= cell;
  const bottom = TOP + side + (level ? 24 : 0.72 * room + 22);
  const at = (row, column) => [left + column * cell, TOP + row * cell];
  const stride = Math.ceil(18 / cell);
  const name = (label, i) => {
    const shown = shortened(label, room);
    const [x, y] = at(i + 0.5, i + 0.5);
    const slanted = {
      "text-anchor": "end",
      transform: `translate(${x} ${TOP + side + 9}) rotate(-45)`,
    };
    return [
      text(left - 8, y, shown, { "text-anchor": "end" }),
      level
        ? text(x, TOP + side + 12, shown, { "text-anchor": "middle" })
        : text(0, 0, shown, slanted),
    ];
  };
  const figure = (row, column) => {
    const value = valueAt(row, column);
    const style = { "text-anchor": "middle", fill: value > 0.55 ? "#fff" : INK };
    return text(...at(row + 0.5, column + 0.5), value.toFixed(2), style);
  };
  return canvas(
    width,
    Math.ceil(bottom + KEY_HEIGHT),
    cells(labels.length, valueAt, at, cell),
    rect(left, TOP, side, side, { stroke: RULE }),
    labels.map((label, i) => i % stride === 0 && name(label, i)),
    cell >= 32 && labels.map((_, row) => labels.map((_, column) => figure(row, column))),
    colourKey(Math.max(125, left + side / 2), bottom + 8, meaning),
  );
}

/** One path a shade, with equal neighbours joined, so that 500 x 500 cells stay light. */
function cells(size, valueAt, at, cell) {
  const byLevel = Array(LEVELS + 1).fill("");
  for (let row = 0; row < size; row++) {
    const level = (column) => Math.round(LEVELS * valueAt(row, column));
    for (let first = 0, end = 1; first < size; first = end++) {
      while (end < size && level(end) === level(first)) end++;
      byLevel[level(first)] += rectangle(...at(row, first), (end - first) * cell, cell);
    }
  }
  return byLevel.map((d, level) => d !== "" && path(d, shade(level / LEVELS)));
}

function colourKey(centre, top, meaning) {
  const x = scale(0, 1, centre - 90, centre + 90);
  const steps = Array.from({ length: LEVELS }, (_, step) =>
    rect(x(step / LEVELS), top, 180 / LEVELS, 9, shade((step + 0.5) / LEVELS)),
  );
  return [steps, xAxis(x, top + 9, meaning)];
}

function shade(share) {
  return { fill: shareColour(share), "shape-rendering": "crispEdges" };
}
