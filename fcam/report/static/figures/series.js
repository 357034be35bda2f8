// One value a frame as path data, with no more points than the screen or the printer can show.

import { range } from "./axes.js";
import { path, round } from "./marks.js";

/** JSON's nulls as the NaN that the functions here take for a missing frame. */
export function withGaps(values) {
  return Float64Array.from(values, (value) => value ?? NaN);
}

/** The frames start..stop that a scale over frames shows, of `length`. */
export function visibleFrames(x, length) {
  return [Math.max(0, Math.ceil(x.low)), Math.min(length, Math.floor(x.high) + 1)];
}

/** A line through the frames; where they crowd, their envelope, so that no peak is lost. NaN is a gap. */
export function series(values, x, y, colour, { strokeWidth = 1, columnsPerPixel = 1 } = {}) {
  const [start, stop] = visibleFrames(x, values.length);
  const perColumn = (stop - start) / ((x.to - x.from) * columnsPerPixel);
  const stroke = { stroke: colour, "stroke-width": strokeWidth, "stroke-linejoin": "round" };
  if (perColumn < 3)
    return path(polyline(values, start, stop, x, y), { ...stroke, "stroke-linecap": "round" });
  const outline = envelope(values, start, stop, Math.floor(perColumn), x, y);
  return path(outline, { ...stroke, "stroke-width": 0.6 * strokeWidth, fill: colour });
}

/** A stem from 0 to each value; where frames share a column, to the highest. */
export function stems(values, x, y, colour, columnsPerPixel = 1) {
  const [start, stop] = visibleFrames(x, values.length);
  const step = Math.max(1, Math.floor((stop - start) / ((x.to - x.from) * columnsPerPixel)));
  let d = "";
  for (const [frame, , high] of columns(values, start, stop, step)) {
    if (y(0) - y(high) > 0.3) d += `M${round(x(frame))} ${round(y(0))}V${round(y(high))}`;
  }
  return path(d, { stroke: colour, "stroke-width": stemWidth(x) });
}

export function stemWidth(x) {
  return round(Math.min(3, Math.max(1, 0.6 * (x(1) - x(0)))));
}

function polyline(values, start, stop, x, y) {
  let d = "";
  for (let frame = start; frame < stop; frame++) {
    if (Number.isNaN(values[frame])) continue;
    const point = `${round(x(frame))} ${round(y(values[frame]))}`;
    d += frame === start || Number.isNaN(values[frame - 1]) ? `M${point}h0` : `L${point}`;
  }
  return d;
}

function envelope(values, start, stop, step, x, y) {
  const stretches = [[]];
  for (const column of columns(values, start, stop, step)) {
    if (column[1] <= column[2]) stretches.at(-1).push(column);
    else if (stretches.at(-1).length > 0) stretches.push([]);
  }
  const outline = (stretch) => [
    ...stretch.map(([frame, , high]) => `${round(x(frame))} ${round(y(high))}`),
    ...stretch.map(([frame, low]) => `${round(x(frame))} ${round(y(low))}`).reverse(),
  ];
  return stretches
    .map((stretch) => (stretch.length > 0 ? `M${outline(stretch).join("L")}z` : ""))
    .join("");
}

/** [middle frame, least, greatest] of each column. Fixed boundaries keep a panned trace from flickering. */
function* columns(values, start, stop, step) {
  for (let edge = start - (start % step); edge < stop; edge += step) {
    const [first, end] = [Math.max(edge, start), Math.min(edge + step, stop)];
    yield [(first + end - 1) / 2, ...range(values, first, end)];
  }
}
