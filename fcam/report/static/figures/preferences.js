// What the selective neurons of a recording prefer.

import { count, number } from "../format.js";
import { scale, yAxis } from "./axes.js";
import { categoryAxis, stimulusNames } from "./categories.js";
import { INK, MUTED, TRACE, angleColour } from "./colours.js";
import { legend } from "./legend.js";
import { canvas, dot, rect, text } from "./marks.js";
import { dial } from "./polar.js";

const HEIGHT = 290;

/** Each of `neurons` is {degrees, index, selective}. */
export function preferredAnglesFigure(neurons, period, meaning, width) {
  const [selective, others] = [true, false].map((wanted) =>
    neurons.filter((one) => one.selective === wanted),
  );
  const entries = [
    { label: `Selective (${count(selective.length)})`, key: "dot", colour: INK },
    { label: `Not shown to be (${count(others.length)})`, key: "speck", colour: TRACE },
  ];
  const key = legend([entries], 8, width);
  const highest = Math.min(
    1,
    Math.ceil(5 * Math.max(0.01, ...neurons.map(({ index }) => index))) / 5,
  );
  const radius = Math.min(width / 2 - 34, HEIGHT / 2);
  const plot = dial(width / 2 + 4, key.height + 22 + radius, radius, highest, period);
  const bottom = key.height + 2 * radius + 58;
  const size = selective.length > 300 ? 2 : 3.2;
  return canvas(
    width,
    bottom + 28,
    key.marks,
    plot.grid,
    plot.names,
    plot.ring(number(highest)),
    others.map(({ degrees, index }) => dot(...plot.at(degrees, index), 1.7, { fill: TRACE })),
    selective.map(({ degrees, index }) =>
      dot(...plot.at(degrees, index), size, {
        fill: angleColour((360 * degrees) / period),
        stroke: "#fff",
        "stroke-width": 0.5,
      }),
    ),
    text(width / 2, bottom, `Angle and colour: preferred ${meaning}`, { "text-anchor": "middle" }),
    text(width / 2, bottom + 16, `Distance from the centre: ${meaning} index`, {
      "text-anchor": "middle",
    }),
  );
}

/** Each of `bars` is {label, colour, n}. */
export function preferredStimuliFigure(bars, heading, width) {
  const right = Math.min(width - 14, 56 + 90 * bars.length);
  const { names, title } = stimulusNames(
    bars.map(({ label }) => label),
    null,
    "Highest under",
  );
  const x = categoryAxis(names, 56, right, title);
  const y = scale(0, 1.05 * Math.max(1, ...bars.map(({ n }) => n)), HEIGHT, 20);
  return canvas(
    width,
    y.from + x.height,
    text(56, 8, heading, { fill: MUTED }),
    bars.map(({ colour, n }, position) =>
      rect(x.at(position) - 0.38 * x.step, y(n), 0.76 * x.step, y.from - y(n), { fill: colour }),
    ),
    yAxis(y, 56, "Neurons", 40, { whole: true }),
    x.draw(y.from),
  );
}
