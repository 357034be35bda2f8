// One neuron's rate in the response window against the stimulus; for angles, on a dial as well.

import { number } from "../format.js";
import { seriesOf } from "../stimuli.js";
import { roundStep, scale, yAxis } from "./axes.js";
import { categoryAxis, stimulusNames } from "./categories.js";
import { INK, MUTED, TRACE } from "./colours.js";
import { legend } from "./legend.js";
import { canvas, dot, line, path, round } from "./marks.js";
import { closedThrough, dial } from "./polar.js";

const HEIGHT = 190;
const DIAL_SHARE = 0.42;
// More numbered stimuli than this are usually images, whose order means nothing.
const LONGEST_SERIES = 24;
const MOST_SINGLE_TRIALS = 400;

/** `direction` is the neuron's preferred angle if it is selective, and otherwise null. */
export function tuningFigure({ groups, design, baseline, direction, unit, colours }, width) {
  const shown = groups.filter(({ spike_rate_hz }) => spike_rate_hz !== null);
  const singles = shown.flatMap(({ trials }) => trials ?? []);
  const withSingles = singles.length > shown.length && singles.length <= MOST_SINGLE_TRIALS;
  const onDial = design.angles !== null && width >= 400;
  const key = legend(
    [
      [
        { label: "Mean, with 95% interval", key: "estimate", colour: INK },
        withSingles && { label: "Trial", key: "speck", colour: TRACE },
        baseline !== null && { label: "Baseline", key: "dashes", colour: MUTED },
        onDial && direction !== null && { label: "Preferred", key: "line", colour: INK },
      ].filter(Boolean),
    ],
    8,
    width,
  );
  const right = Math.min(onDial ? (1 - DIAL_SHARE) * width : width - 14, 56 + 90 * shown.length);
  const labels = shown.map(({ group }) => group);
  const { names, title } = stimulusNames(labels, design.angles);
  const x = categoryAxis(names, 52, right, title);
  const values = [
    ...shown.map(({ spike_rate_hz }) => spike_rate_hz.upper),
    ...(withSingles ? singles.map(({ spike_rate_hz }) => spike_rate_hz) : []),
  ];
  const y = scale(
    0,
    1.04 * Math.max(baseline ?? 0, ...values),
    key.height + HEIGHT,
    key.height + 6,
  );
  const inSeries = shown.length <= LONGEST_SERIES && seriesOf(labels) !== null;
  const through = shown.map(
    ({ spike_rate_hz }, n) => `${round(x.at(n))} ${round(y(spike_rate_hz.mean))}`,
  );
  const estimate = ({ group, spike_rate_hz: { mean, lower, upper }, trials }, n) => {
    const colour = colours.get(group) ?? MUTED;
    const spread = Math.min(18, 0.6 * x.step);
    return [
      withSingles &&
        trials.map(({ spike_rate_hz }, trial) =>
          dot(x.at(n) + spread * ((trial + 0.5) / trials.length - 0.5), y(spike_rate_hz), 1.7, {
            fill: TRACE,
          }),
        ),
      line(x.at(n), y(lower), x.at(n), y(upper), {
        stroke: colour,
        "stroke-width": x.step > 8 ? 1.6 : 0.7,
      }),
      dot(x.at(n), y(mean), x.step > 8 ? 3.8 : 1.6, { fill: colour }),
    ];
  };
  return canvas(
    width,
    y.from + x.height,
    key.marks,
    baseline !== null &&
      line(52, y(baseline), right, y(baseline), { stroke: MUTED, "stroke-dasharray": "4 2" }),
    inSeries && path(`M${through.join("L")}`, { stroke: MUTED }),
    shown.map(estimate),
    yAxis(y, 52, unit.title),
    x.draw(y.from),
    onDial && polarCurve(shown, design, direction, colours, unit, [right, width], y),
  );
}

function polarCurve(groups, { angles }, direction, colours, unit, [left, right], y) {
  const most = Math.max(...groups.map(({ spike_rate_hz }) => spike_rate_hz.mean)) || 1;
  const step = roundStep(most / 10);
  const highest = Math.ceil(most / step) * step;
  const radius = Math.min((right - left - 62) / 2, HEIGHT / 2 - 14);
  const plot = dial(
    (left + right) / 2 + 8,
    (y.from + y.to) / 2 + 4,
    radius,
    highest,
    angles === "directions" ? 360 : 180,
  );
  const points = groups.map(({ degrees, spike_rate_hz }) => plot.at(degrees, spike_rate_hz.mean));
  return [
    plot.grid,
    plot.names,
    plot.ring(number(highest) + (unit.suffix === " Hz" ? unit.suffix : "")),
    path(closedThrough(points), { stroke: MUTED, fill: MUTED, "fill-opacity": 0.12 }),
    direction !== null &&
      line(...plot.at(0, 0), ...plot.at(direction, highest), { "stroke-width": 2 }),
    points.map((point, n) => dot(...point, 3, { fill: colours.get(groups[n].group) ?? MUTED })),
  ];
}
