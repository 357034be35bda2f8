// A mean as a line, inside the band of its interval. A null leaves a gap in both.

import { path, round } from "./marks.js";

export function curveWithBand(xs, { mean, lower, upper }, y, colour) {
  const stretches = [[]];
  mean.forEach((value, n) => (value === null ? stretches.push([]) : stretches.at(-1).push(n)));
  const points = (values, stretch) =>
    stretch.map((n) => `${round(xs[n])} ${round(y(Math.min(y.high, values[n] ?? mean[n])))}`);
  const each = (piece) =>
    stretches
      .filter((stretch) => stretch.length > 0)
      .map(piece)
      .join("");
  return [
    path(
      each((own) => `M${[...points(upper, own), ...points(lower, own).reverse()].join("L")}z`),
      { fill: colour, "fill-opacity": 0.17 },
    ),
    path(
      each((own) => `M${points(mean, own).join("L")}h0`),
      {
        stroke: colour,
        "stroke-width": 1.6,
        "stroke-linejoin": "round",
        "stroke-linecap": "round",
      },
    ),
  ];
}

/** The top of an axis: the bands' top, unless a wide band would flatten the means. */
export function ceilingOf(curves) {
  const highest = (values) => values.reduce((most, value) => Math.max(most, value ?? 0), 0);
  const [mean, upper] = ["mean", "upper"].map((part) =>
    highest(curves.map((curve) => highest(curve[part]))),
  );
  return 1.04 * (mean > 0 ? Math.min(upper, 3 * mean) : upper) || 1;
}
