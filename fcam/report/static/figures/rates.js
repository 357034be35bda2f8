// Each group's rate, with its 95% interval.

import { scale, xAxis, yAxis } from "./axes.js";
import { MUTED, RULE } from "./colours.js";
import { legend } from "./legend.js";
import { canvas, dot, labelRoom, line, shortened, text } from "./marks.js";

const MOST_ROWS = 16;
const KEY = [{ label: "Mean, with its 95% interval", key: "estimate", colour: MUTED }];

/** `rates` holds {group, rate}; a rate is null where nothing was observed. */
export function ratesFigure(rates, unit, timeline, width) {
  const highest = 1.05 * Math.max(0, ...rates.map(({ rate }) => rate?.upper ?? 0));
  return (rates.length > MOST_ROWS ? inSequence : inRows)(rates, highest, unit, timeline, width);
}

/** Many groups are trials, and what matters then is how the rate changes from one to the next. */
function inSequence(rates, highest, unit, timeline, width) {
  const x = scale(0, rates.length + 1, 56, width - 14);
  const key = legend([KEY, timeline.legendEntries()], x.from, width);
  const y = scale(0, highest, key.height + 260, key.height + 8);
  const points = rates.map(({ group, rate }, position) => {
    const [at, colour] = [x(position + 1), timeline.colours.get(group)];
    return (
      rate && [
        line(at, y(rate.lower), at, y(rate.upper), { stroke: colour, "stroke-opacity": 0.35 }),
        dot(at, y(rate.mean), rates.length > 100 ? 1.8 : 3, { fill: colour }),
      ]
    );
  });
  const axes = [xAxis(x, y.from, "Group, in the order of the table"), yAxis(y, x.from, unit.title)];
  return canvas(width, y.from + 42, key.marks, axes, points);
}

function inRows(rates, highest, unit, { colours }, width) {
  const room = labelRoom(
    rates.map(({ group }) => group),
    width / 3,
  );
  const x = scale(0, highest, room + 16, width - 14);
  const key = legend([KEY], x.from, width);
  const rowHeight = rates.length > 5 ? 24 : 32;
  const bottom = key.height + rates.length * rowHeight;
  const row = ({ group, rate }, position) => {
    const y = key.height + (position + 0.5) * rowHeight;
    const colour = colours.get(group);
    return [
      line(x.from, y - rowHeight / 2, x.to, y - rowHeight / 2, { stroke: RULE }),
      text(room + 2, y, shortened(group, room), { "text-anchor": "end" }),
      rate
        ? [
            line(x(rate.lower), y, x(rate.upper), y, { stroke: colour, "stroke-width": 2 }),
            dot(x(rate.mean), y, 4, { fill: colour }),
          ]
        : text(x.from, y, "not observed", { fill: MUTED }),
    ];
  };
  return canvas(width, bottom + 42, key.marks, rates.map(row), xAxis(x, bottom, unit.title));
}
