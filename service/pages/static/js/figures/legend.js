// A legend that wraps to the figure's width.

import { MUTED } from "./colours.js";
import { dot, line, rect, shortened, text, textWidth } from "./marks.js";

const ROW = 19;
const LONGEST_LABEL = 260;

const KEYS = {
  line: (x, y, colour) => line(x, y, x + 14, y, { stroke: colour, "stroke-width": 2 }),
  dashes: (x, y, colour) => line(x, y, x + 14, y, { stroke: colour, "stroke-dasharray": "4 2" }),
  block: (x, y, colour) => rect(x + 2, y - 5, 10, 10, { fill: colour }),
  dot: (x, y, colour) => dot(x + 8, y, 4, { fill: colour }),
  ring: (x, y, colour) => dot(x + 8, y, 3.5, { fill: "#fff", stroke: colour, "stroke-width": 1.5 }),
};

/** Entries are {label, key, colour}; one without a key heads those that follow it. */
export function legend(entries, left, right) {
  let [x, y] = [left, ROW / 2];
  const marks = entries.map(({ label, key, colour }, position) => {
    const shown = shortened(label, LONGEST_LABEL);
    const indent = key ? 18 : 0;
    if (!key && position > 0) x += 14;
    const needed = indent + textWidth(shown) + (key ? 0 : 70);
    if (x > left && x + needed > right) [x, y] = [left, y + ROW];
    const entry = key ? [KEYS[key](x, y, colour), text(x + indent, y, shown)] : text(x, y, shown, { fill: MUTED });
    x += indent + textWidth(shown) + (key ? 12 : 4);
    return entry;
  });
  return { marks, height: entries.length > 0 ? y + ROW / 2 + 4 : 0 };
}
