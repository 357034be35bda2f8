// Rates against a behaviour such as speed or position: curves in one dimension, maps in two.

import { number } from "../format.js";
import { scale, xAxis, yAxis, yTitle } from "./axes.js";
import { ACCENT, MUTED, TRACE, heatColour } from "./colours.js";
import { ceilingOf, curveWithBand } from "./curves.js";
import { legend } from "./legend.js";
import { canvas, path, rect, rectangle, shortened, text } from "./marks.js";
import { COLOUR_BAR_HEIGHT, NO_VALUE, colourBar, shadedCells } from "./shades.js";

const LEFT = 56;
const TITLES = 36;
const BITS = { label: "Bits a spike; in brackets, by chance" };

/** Each of `panels` is a neuron's tuning, with a `title`, a `verdict` and its `unit`. */
export function behaviourFigure(tuning, panels, names, width) {
  return (tuning.edges.length === 1 ? curves : maps)(tuning, panels, names, width);
}

function grid(nPanels, width, narrowest, widest) {
  const across = Math.min(nPanels, Math.max(1, Math.floor(width / narrowest)));
  return { across, down: Math.ceil(nPanels / across), pitch: Math.min(widest, width / across) };
}

function titles({ title, verdict }, left, top, room) {
  return [
    text(left, top - 27, shortened(title, room)),
    text(left, top - 12, shortened(verdict, room), { fill: MUTED }),
  ];
}

function curves({ edges: [edges], occupancy_s }, panels, [name], width) {
  const { across, down, pitch } = grid(panels.length, width, 215, 640);
  const height = panels.length === 1 ? 190 : 110;
  const rowHeight = TITLES + height + 28;
  const entries = [
    { label: "Rate, with 95% band", key: "band", colour: ACCENT },
    { label: "Time spent", key: "block", colour: TRACE },
  ];
  const key = legend([entries, [BITS]], LEFT, width);
  const along = (column) =>
    scale(edges[0], edges.at(-1), column * pitch + LEFT, (column + 1) * pitch - 12);
  const drawPanel = (panel, n) => {
    const x = along(n % across);
    const top = key.height + Math.floor(n / across) * rowHeight + TITLES;
    const curve = { mean: panel.spike_rate_hz, lower: panel.lower_hz, upper: panel.upper_hz };
    const y = scale(0, ceilingOf([curve]), top + height, top);
    const middles = edges.slice(1).map((edge, bin) => x((edge + edges[bin]) / 2));
    return [
      titles(panel, x.from, top, x.to - x.from + 10),
      curveWithBand(middles, curve, y, ACCENT),
      yAxis(y, x.from, panel.unit.short, 36, { titleAt: x.from - LEFT + 12 }),
      xAxis(x, y.from, null, 60),
    ];
  };
  const top = key.height + down * rowHeight + 4;
  const y = scale(0, Math.max(...occupancy_s), top + 46, top);
  const occupancy = (x) => [
    path(
      occupancy_s
        .map((s, bin) =>
          rectangle(x(edges[bin]), y(s), 0.9 * (x(edges[bin + 1]) - x(edges[bin])), y.from - y(s)),
        )
        .join(""),
      { fill: TRACE },
    ),
    yAxis(y, x.from, "Time (s)", 30, { titleAt: x.from - LEFT + 12 }),
    xAxis(x, y.from, name, 60),
  ];
  return canvas(
    width,
    y.from + 42,
    key.marks,
    panels.map(drawPanel),
    Array.from({ length: across }, (_, column) => occupancy(along(column))),
  );
}

function maps({ edges: [first, second] }, panels, names, width) {
  const { across, down, pitch } = grid(panels.length, width - LEFT, 190, 360);
  const side = pitch - 22;
  // An arena keeps its shape, unless the two spans are too unlike to be in one unit.
  const ratio = (second.at(-1) - second[0]) / (first.at(-1) - first[0]);
  const height = ratio > 0.4 && ratio < 1.5 ? ratio * side : side;
  const rowHeight = TITLES + height + 26;
  const key = legend(
    [[{ label: "Not visited", key: "block", colour: NO_VALUE }], [BITS]],
    LEFT,
    width,
  );
  const peakOf = ({ spike_rate_hz }) =>
    spike_rate_hz.flat().reduce((most, rate) => Math.max(most, rate ?? 0), 0);
  const alone = panels.length === 1;
  const drawPanel = (panel, n) => {
    const left = LEFT + (n % across) * pitch;
    const top = key.height + Math.floor(n / across) * rowHeight + TITLES;
    const x = scale(first[0], first.at(-1), left, left + side);
    const y = scale(second[0], second.at(-1), top + height, top);
    const peak = peakOf(panel);
    const shareAt = (row, column) => {
      const rate = panel.spike_rate_hz[column][row];
      return rate === null ? null : rate / (peak || 1);
    };
    const title = alone
      ? panel.title
      : `${panel.title}, peak ${number(peak, 2)}${panel.unit.suffix}`;
    return [
      titles({ ...panel, title }, left, top, pitch - 4),
      shadedCells(first.map(x), second.map(y), shareAt, heatColour),
      rect(left, top, side, height, { stroke: MUTED }),
      xAxis(x, y.from, null, 60),
      n % across === 0 && [yAxis(y, left, null, 50), yTitle(top + height / 2, names[1])],
    ];
  };
  const bottom = key.height + down * rowHeight;
  const centre = LEFT + (across * pitch - 22) / 2;
  return canvas(
    width,
    bottom + 26 + COLOUR_BAR_HEIGHT,
    key.marks,
    panels.map(drawPanel),
    text(centre, bottom + 5, names[0], { "text-anchor": "middle" }),
    alone
      ? colourBar(centre, bottom + 26, heatColour, panels[0].unit.title, peakOf(panels[0]))
      : colourBar(centre, bottom + 26, heatColour, "Rate, as a share of the map's highest"),
  );
}
