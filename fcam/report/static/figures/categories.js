// An axis of stimuli, whose names lie level where there is room and slant where there is not.

import { numberIn, seriesOf } from "../stimuli.js";
import { MUTED } from "./colours.js";
import { labelRoom, line, round, shortened, text } from "./marks.js";

const LONGEST_NAME = 110;
const CLOSEST_SLANTED = 15;

/** `at(n)` is the middle of category n, and `draw(y)` the axis, which is `height` tall. */
export function categoryAxis(labels, from, to, title) {
  const step = (to - from) / labels.length;
  const at = (n) => from + (n + 0.5) * step;
  const room = labelRoom(labels, LONGEST_NAME);
  // Short names such as angles read better thinned out than slanted.
  const level = room + 3 <= step || room < 30;
  const stride = Math.ceil((level ? room + 3 : CLOSEST_SLANTED) / step);
  const namesHeight = level ? 22 : Math.ceil(0.72 * room) + 20;
  const name = (label, n, y) => {
    if (level) return text(at(n), y + 13, label, { "text-anchor": "middle", fill: MUTED });
    const transform = `translate(${round(at(n))} ${round(y + 10)}) rotate(-45)`;
    const shown = shortened(label, Math.min(room, 1.4 * at(n)));
    return text(0, 0, shown, { "text-anchor": "end", transform, fill: MUTED });
  };
  const draw = (y) => [
    line(from, y, to, y, { stroke: MUTED }),
    labels.map(
      (label, n) =>
        n % stride === 0 && [line(at(n), y, at(n), y + 4, { stroke: MUTED }), name(label, n, y)],
    ),
    title && text((from + to) / 2, y + namesHeight + 9, title, { "text-anchor": "middle" }),
  ];
  return { at, step, draw, height: namesHeight + (title ? 20 : 0) };
}

/** For an axis of stimuli: {names, title}. A series is named by its numbers, under its words. */
export function stimulusNames(labels, angles, title = "Stimulus") {
  const series = seriesOf(labels);
  const names = series === null ? labels : labels.map((label) => String(numberIn(label)));
  const ofAngles = { directions: "Direction (°)", orientations: "Orientation (°)" }[angles];
  return {
    names,
    title: ofAngles ?? (series === null || series === "…" ? title : `${title}: ${series}`),
  };
}
