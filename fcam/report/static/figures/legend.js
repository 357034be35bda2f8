// A legend that wraps to the figure's width.

import { MUTED } from "./colours.js";
import { dot, line, rect, shortened, text, textWidth } from "./marks.js";

const ROW = 19;
const INDENT = 18;
const GAP = 11;
const LONGEST_LABEL = 400;

const KEYS = {
  line: (x, y, colour) => line(x, y, x + 14, y, { stroke: colour, "stroke-width": 2 }),
  dashes: (x, y, colour) => line(x, y, x + 14, y, { stroke: colour, "stroke-dasharray": "4 2" }),
  block: (x, y, colour) => rect(x + 2, y - 5, 10, 10, { fill: colour }),
  dot: (x, y, colour) => dot(x + 8, y, 4, { fill: colour }),
  thin: (x, y, colour) => line(x, y, x + 14, y, { stroke: colour }),
  tick: (x, y, colour) => line(x + 8, y - 5, x + 8, y + 5, { stroke: colour, "stroke-width": 1.2 }),
  dotted: (x, y, colour) =>
    line(x + 8, y - 6, x + 8, y + 6, { stroke: colour, "stroke-dasharray": "1 2" }),
  tint: (x, y, colour) => rect(x, y - 5, 14, 10, { fill: colour, "fill-opacity": 0.2 }),
  band: (x, y, colour) => [KEYS.tint(x, y, colour), KEYS.line(x, y, colour)],
  estimate: (x, y, colour) => [KEYS.thin(x, y, colour), dot(x + 7, y, 3.5, { fill: colour })],
  bar: (x, y, colour) => rect(x, y - 2, 14, 4, { fill: colour }),
  speck: (x, y, colour) => dot(x + 8, y, 1.7, { fill: colour }),
};

/** `sections` holds lists of {label, key, colour}. An entry without a key is a title. */
export function legend(sections, left, right) {
  let [x, y] = [left, ROW / 2];
  const makeRoom = (width) => {
    if (x > left && x + width > right + GAP) [x, y] = [left, y + ROW];
  };
  const marks = [];
  for (const entries of sections.filter((section) => section.length > 0)) {
    const measured = entries.map(measure);
    makeRoom(measured.reduce((sum, { width }) => sum + width, 0));
    for (const { shown, key, colour, width } of measured) {
      makeRoom(width);
      marks.push(
        key
          ? [KEYS[key](x, y, colour), text(x + INDENT, y, shown)]
          : text(x, y, shown, { fill: MUTED }),
      );
      x += width;
    }
    x += GAP;
  }
  return { marks, height: marks.length > 0 ? y + ROW / 2 + 4 : 0 };
}

function measure({ label, key, colour }) {
  const shown = shortened(label, LONGEST_LABEL);
  return { shown, key, colour, width: textWidth(shown) + (key ? INDENT + GAP : 5) };
}
