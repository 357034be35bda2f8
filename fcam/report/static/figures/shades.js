// Grids of shaded cells, and the colour bar that explains them.

import { scale, xAxis } from "./axes.js";
import { RULE } from "./colours.js";
import { path, rect, rectangle } from "./marks.js";

export const COLOUR_BAR_HEIGHT = 52;
export const NO_VALUE = "#d3d8dd";
const LEVELS = 32;
const BAR_WIDTH = 160;

/**
 * `shareAt(row, column)` lies between 0 and 1, or is null. `xs` and `ys` are the cells' edges. There
 * is one path a shade, with equal neighbours joined, so that 500 x 500 cells stay light.
 */
export function shadedCells(xs, ys, shareAt, colourOf) {
  const byLevel = new Map();
  for (let row = 0; row < ys.length - 1; row++) {
    const levels = xs.slice(1).map((_, column) => {
      const share = shareAt(row, column);
      return share === null ? null : Math.round(LEVELS * Math.min(1, Math.max(0, share)));
    });
    for (let first = 0, end = 1; first < levels.length; first = end++) {
      while (end < levels.length && levels[end] === levels[first]) end++;
      const box = rectangle(xs[first], ys[row], xs[end] - xs[first], ys[row + 1] - ys[row]);
      byLevel.set(levels[first], (byLevel.get(levels[first]) ?? "") + box);
    }
  }
  return [...byLevel].map(([level, d]) =>
    path(d, shade(level === null ? NO_VALUE : colourOf(level / LEVELS))),
  );
}

/** The edges of `n` equal cells. */
export function edgesOf(n, from, to) {
  return Array.from({ length: n + 1 }, (_, i) => from + ((to - from) * i) / n);
}

export function colourBar(centre, top, colourOf, meaning, highest = 1) {
  const x = scale(0, highest, centre - BAR_WIDTH / 2, centre + BAR_WIDTH / 2);
  const step = BAR_WIDTH / LEVELS;
  const steps = Array.from({ length: LEVELS }, (_, level) =>
    rect(x.from + level * step, top, step, 9, shade(colourOf((level + 0.5) / LEVELS))),
  );
  return [steps, rect(x.from, top, BAR_WIDTH, 9, { stroke: RULE }), xAxis(x, top + 9, meaning, 60)];
}

function shade(fill) {
  return { fill, "shape-rendering": "crispEdges" };
}
