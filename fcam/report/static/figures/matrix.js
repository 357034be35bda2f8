// A groups x groups matrix of probabilities or shares.

import { categoryAxis } from "./categories.js";
import { INK, RULE, shareColour } from "./colours.js";
import { canvas, labelRoom, rect, shortened, text } from "./marks.js";
import { COLOUR_BAR_HEIGHT, colourBar, edgesOf, shadedCells } from "./shades.js";

const LARGEST_CELL = 58;
const LARGEST_SIDE = 340;
const TOP = 7;

/** `valueAt(row, column)` lies between 0 and 1; `meaning` titles the colour key. */
export function matrixFigure(labels, valueAt, meaning, width) {
  const n = labels.length;
  const room = labelRoom(labels, width / 4);
  const side = Math.min(n * LARGEST_CELL, LARGEST_SIDE, width - room - 24);
  const left = Math.max(room + 10, (width - side) / 2);
  const columns = categoryAxis(labels, left, left + side);
  const middle = (row) => TOP + (row + 0.5) * columns.step;
  const stride = Math.ceil(16 / columns.step);
  const name = (label, row) =>
    text(left - 8, middle(row), shortened(label, room), { "text-anchor": "end" });
  const figure = (row, column) => {
    const value = valueAt(row, column);
    const style = { "text-anchor": "middle", fill: value > 0.55 ? "#fff" : INK };
    return text(columns.at(column), middle(row), value.toFixed(2), style);
  };
  const bottom = TOP + side + columns.height + 8;
  return canvas(
    width,
    Math.ceil(bottom + COLOUR_BAR_HEIGHT),
    shadedCells(edgesOf(n, left, left + side), edgesOf(n, TOP, TOP + side), valueAt, shareColour),
    rect(left, TOP, side, side, { stroke: RULE }),
    labels.map((label, row) => row % stride === 0 && name(label, row)),
    columns.draw(TOP + side),
    columns.step >= 32 && labels.map((_, row) => labels.map((_, column) => figure(row, column))),
    colourBar(Math.max(125, left + side / 2), bottom, shareColour, meaning),
  );
}
