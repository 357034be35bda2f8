// Linear scales, and the axes that show them.

import { INK, MUTED } from "./colours.js";
import { line, round, text } from "./marks.js";

const TICK = 4;

/** A function from the values low..high to the pixels from..to. */
export function scale(low, high, from, to) {
  // Values that differ only by rounding have no ticks between them.
  if (!(high - low > 1e-13 * Math.abs(low))) high = low + (Math.abs(low) || 1);
  const slope = (to - from) / (high - low);
  const toPixel = (value) => from + (value - low) * slope;
  const invert = (pixel) => low + (pixel - from) / slope;
  return Object.assign(toPixel, { low, high, from, to, invert });
}

/** The least and greatest of values[start..stop), NaN aside. */
export function range(values, start = 0, stop = values.length) {
  let [low, high] = [Infinity, -Infinity];
  for (let i = start; i < stop; i++) {
    if (values[i] < low) low = values[i];
    if (values[i] > high) high = values[i];
  }
  return [low, high];
}

/** The least of 1, 2 or 5 times a power of ten that is at least `value`. */
export function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].find((factor) => factor * power >= value) * power;
}

/** `spacing` is the distance wanted between ticks, or the ticks themselves as [value, label]. */
export function xAxis(x, y, title, spacing = 90) {
  const centred = { "text-anchor": "middle" };
  return [
    line(x.from, y, x.to, y, { stroke: MUTED }),
    ticks(x, spacing).map(([at, label]) => [
      line(at, y, at, y + TICK, { stroke: MUTED }),
      text(at, y + 13, label, { ...centred, fill: MUTED }),
    ]),
    title && axisTitle(x, y, title),
  ];
}

export function axisTitle(x, y, title) {
  return text((x.from + x.to) / 2, y + 31, title, { "text-anchor": "middle" });
}

export function yAxis(y, x, title, spacing = 36, { whole = false, titleAt = 8 } = {}) {
  return [
    line(x, y.from, x, y.to, { stroke: MUTED }),
    ticks(y, spacing, whole).map(([at, label]) => [
      line(x - TICK, at, x, at, { stroke: MUTED }),
      text(x - TICK - 3, at, label, { "text-anchor": "end", fill: MUTED }),
    ]),
    title && yTitle((y.from + y.to) / 2, title, titleAt),
  ];
}

/** An upright title, by default at the figure's left edge. */
export function yTitle(middle, title, at = 8) {
  return text(0, 0, title, {
    "text-anchor": "middle",
    transform: `translate(${round(at)} ${round(middle)}) rotate(-90)`,
    fill: INK,
  });
}

/** [pixel, label] at multiples of 1, 2 or 5 times a power of ten, about `spacing` pixels apart. */
function ticks(axis, spacing, whole = false) {
  if (Array.isArray(spacing)) return spacing.map(([value, label]) => [axis(value), label]);
  const wanted = (axis.high - axis.low) / Math.max(2, Math.abs(axis.to - axis.from) / spacing);
  const power = 10 ** Math.floor(Math.log10(wanted));
  const nTicks = (step) =>
    Math.floor(axis.high / step + 1e-9) - Math.ceil(axis.low / step - 1e-9) + 1;
  const steps = [10, 5, 2, 1, 0.5].map((factor) => factor * power);
  const best = steps.find((candidate) => candidate <= 1.6 * wanted && nTicks(candidate) >= 2);
  const step = Math.max(best ?? power, whole ? 1 : 0);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const found = [];
  for (let i = Math.ceil(axis.low / step - 1e-9); i <= axis.high / step + 1e-9; i++) {
    const value = i * step || 0;
    const label =
      decimals > 5 && value !== 0
        ? Number(value.toPrecision(6)).toExponential()
        : value.toFixed(decimals);
    found.push([axis(value), label.replace("-", "−")]);
  }
  return found;
}
