// A panel for each ensemble: how its neurons respond, above how sure each of their pairings is.

import { plural } from "../format.js";
import { scale, yTitle } from "./axes.js";
import { ACCENT, MUTED, RULE, TRACE, shareColour } from "./colours.js";
import { legend } from "./legend.js";
import { canvas, dot, line, path, rect, round, shortened, text } from "./marks.js";
import { closedThrough, dial } from "./polar.js";
import { COLOUR_BAR_HEIGHT, colourBar, edgesOf, shadedCells } from "./shades.js";

const LEFT = 24;
const NARROWEST = 100;
const WIDEST = 150;
const TITLES = 38;
const MOST_MEMBERS = 60;

/**
 * Each of `panels` is {title, together, colour, curves}. `curves` holds each member's values as
 * shares of its highest. They lie at `degrees` on a dial, or else side by side.
 */
export function ensemblesFigure({ panels, degrees, period, curveTitle, curveKey }, width) {
  const fitting = Math.max(1, Math.floor((width - LEFT) / NARROWEST));
  const across = Math.ceil(panels.length / Math.ceil(panels.length / fitting));
  const pitch = Math.min(WIDEST, (width - LEFT) / across);
  const side = pitch - 22;
  const rowHeight = TITLES + 2 * (side + 12);
  const entries = [
    { label: "One neuron", key: "thin", colour: TRACE },
    { label: "Mean", key: "line", colour: MUTED },
    { label: curveKey },
  ];
  const key = legend([entries], LEFT, width);
  const drawPanel = ({ title, together, colour = ACCENT, curves }, n) => {
    const left = LEFT + (n % across) * pitch + 6;
    const top = key.height + Math.floor(n / across) * rowHeight + TITLES;
    const matrixTop = top + side + 12;
    const centred = { "text-anchor": "middle" };
    return [
      text(left + side / 2, top - 28, shortened(title, pitch - 4), centred),
      text(left + side / 2, top - 13, plural(together.length, "neuron"), {
        ...centred,
        fill: MUTED,
      }),
      memberCurves(curves, colour, degrees, period, { left, top, side }),
      pairsSquare(together, left, matrixTop, side),
      n % across === 0 && [
        yTitle(top + side / 2, curveTitle),
        yTitle(matrixTop + side / 2, "Pairs"),
      ],
    ];
  };
  const bottom = key.height + Math.ceil(panels.length / across) * rowHeight + 4;
  return canvas(
    width,
    bottom + COLOUR_BAR_HEIGHT,
    key.marks,
    panels.map(drawPanel),
    pairsKey(Math.max(170, LEFT + (across * pitch) / 2), bottom),
  );
}

/** Of a large ensemble, members evenly spread from the surest to the least sure. */
export function pairsSquare(together, left, top, side) {
  const shown = Math.min(MOST_MEMBERS, together.length);
  const member = (position) => Math.floor((position * together.length) / shown);
  const [xs, ys] = [left, top].map((edge) => edgesOf(shown, edge, edge + side));
  return [
    shadedCells(xs, ys, (row, column) => together[member(row)][member(column)], shareColour),
    rect(left, top, side, side, { stroke: RULE }),
  ];
}

export function pairsKey(centre, top) {
  return colourBar(
    centre,
    top,
    shareColour,
    "Pairs: share of resamplings in which they stay together",
  );
}

function memberCurves(curves, colour, degrees, period, { left, top, side }) {
  const mean = curves[0].map(
    (_, n) => curves.reduce((sum, curve) => sum + curve[n], 0) / curves.length,
  );
  const plot = degrees && dial(left + side / 2, top + side / 2, side / 2, 1, period);
  const x = scale(-0.5, mean.length - 0.5, left, left + side);
  const y = scale(0, 1, top + side, top);
  const points = (curve) =>
    curve.map((share, n) => (plot ? plot.at(degrees[n], share) : [x(n), y(share)]));
  const through = (curve) =>
    plot
      ? closedThrough(points(curve))
      : `M${points(curve)
          .map((point) => point.map(round).join(" "))
          .join("L")}`;
  return [
    plot ? plot.grid : line(x.from, y.from, x.to, y.from, { stroke: MUTED }),
    path(curves.slice(0, MOST_MEMBERS).map(through).join(""), {
      stroke: TRACE,
      "stroke-width": 0.5,
    }),
    path(through(mean), { stroke: colour, "stroke-width": 2, "stroke-linejoin": "round" }),
    mean.length <= 12 && points(mean).map((point) => dot(...point, 2.2, { fill: colour })),
  ];
}
