// The mean time course of groups of neurons, each neuron scaled to its own highest value.

import { scale, xAxis, yAxis } from "./axes.js";
import { MUTED } from "./colours.js";
import { curveWithBand } from "./curves.js";
import { legend } from "./legend.js";
import { canvas, line } from "./marks.js";

const HEIGHT = 270;

/** Each of `groups` is {label, colour, courses}. */
export function meanCoursesFigure(groups, times, width) {
  const x = scale(times[0], times.at(-1), 56, width - 16);
  const entries = groups.map(({ label, colour }) => ({ label, colour, key: "band" }));
  const key = legend([entries, [{ label: "Mean ± s.e.m. over neurons" }]], x.from, width);
  const y = scale(0, 1, key.height + HEIGHT, key.height + 6);
  return canvas(
    width,
    y.from + 42,
    key.marks,
    line(x(0), y.from, x(0), y.to, { stroke: MUTED, "stroke-dasharray": "4 3" }),
    groups.map(({ courses, colour }) =>
      curveWithBand(times.map(x), summarised(courses), y, colour),
    ),
    yAxis(y, x.from, "Rate, as a share of the neuron's highest"),
    xAxis(x, y.from, "Time from onset (s)", 60),
  );
}

function summarised(courses) {
  const shares = courses.map((course) => {
    const highest = Math.max(...course) || 1;
    return course.map((rate) => (rate === null ? null : rate / highest));
  });
  const curve = { mean: [], lower: [], upper: [] };
  shares[0].forEach((_, bin) => {
    const known = shares.map((own) => own[bin]).filter((share) => share !== null);
    const mean = known.reduce((sum, share) => sum + share, 0) / known.length;
    const squares = known.reduce((sum, share) => sum + (share - mean) ** 2, 0);
    const error = Math.sqrt(squares / Math.max(1, known.length - 1) / known.length);
    curve.mean.push(known.length > 0 ? mean : null);
    curve.lower.push(Math.max(0, mean - error));
    curve.upper.push(mean + error);
  });
  return curve;
}
