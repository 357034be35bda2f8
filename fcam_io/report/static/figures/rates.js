// Each group's two firing rates, with their 95% intervals.

import { scale, xAxis, yAxis } from "./axes.js";
import { MUTED, RULE } from "./colours.js";
import { legend } from "./legend.js";
import { canvas, dot, labelRoom, line, shortened, text } from "./marks.js";

const KEY = [
  { label: "Firing rate", key: "dot", colour: MUTED },
  { label: "Called spikes only", key: "ring", colour: MUTED },
];

const MOST_ROWS = 16;

/** The rate that was seen, with the interval by which stimuli are compared. */
export function firingRate({ rate_hz: { mean }, expected_rate_hz: { lower, upper } }) {
  return { mean, lower, upper };
}

export function ratesFigure(rates, colours, width) {
  return (rates.length > MOST_ROWS ? inSequence : inRows)(rates, colours, width);
}

/** Many groups are trials, and what matters then is how the rate changes from one to the next. */
function inSequence(rates, colours, width) {
  const x = scale(0, rates.length + 1, 56, width - 14);
  const y = scale(0, 1.05 * Math.max(...rates.map((rate) => firingRate(rate).upper)), 280, 8);
  const points = rates.map((rate, position) => {
    const [at, colour] = [x(position + 1), colours.get(rate.group)];
    const { mean, lower, upper } = firingRate(rate);
    return [
      line(at, y(lower), at, y(upper), { stroke: colour, "stroke-opacity": 0.35 }),
      dot(at, y(mean), rates.length > 100 ? 1.8 : 3, { fill: colour }),
    ];
  });
  const axes = [
    xAxis(x, y.from, "Group, in order of appearance"),
    yAxis(y, x.from, "Firing rate (Hz)"),
  ];
  return canvas(width, y.from + 42, axes, points);
}

function inRows(rates, colours, width) {
  const room = labelRoom(
    rates.map((rate) => rate.group),
    width / 3,
  );
  const highest = Math.max(
    ...rates.flatMap((rate) => [firingRate(rate).upper, rate.detected_rate_hz.upper]),
  );
  const x = scale(0, 1.05 * highest, room + 16, width - 14);
  const key = legend([KEY], x.from, width);
  const rowHeight = rates.length > 10 ? 24 : 42;
  const bottom = key.height + rates.length * rowHeight;
  const estimate = ({ mean, lower, upper }, y, colour, fill) => [
    line(x(lower), y, x(upper), y, { stroke: colour, "stroke-width": 2 }),
    dot(x(mean), y, 3.5, { fill, stroke: colour, "stroke-width": 1.5 }),
  ];
  const row = (rate, position) => {
    const { group, detected_rate_hz } = rate;
    const y = key.height + (position + 0.5) * rowHeight;
    const colour = colours.get(group);
    return [
      line(x.from, y - rowHeight / 2, x.to, y - rowHeight / 2, { stroke: RULE }),
      text(room + 2, y, shortened(group, room), { "text-anchor": "end" }),
      estimate(firingRate(rate), y - rowHeight / 6, colour, colour),
      estimate(detected_rate_hz, y + rowHeight / 6, colour, "#fff"),
    ];
  };
  return canvas(width, bottom + 42, key.marks, rates.map(row), xAxis(x, bottom, "Rate (Hz)"));
}
