// A card that holds one figure, with its button to save it.

import { card } from "./card.js";
import { ONE_COLUMN_MM, TWO_COLUMNS_MM, figure } from "./figure.js";

/** A figure in a card of some `size` is saved a journal's column wide, and otherwise two. */
export function figureCard(
  { title, caption, size, tools, fileName, draw, decorate, narrow = Boolean(size) },
  ...more
) {
  const plot = figure({
    draw,
    description: title,
    fileName,
    printWidthMm: narrow ? ONE_COLUMN_MM : TWO_COLUMNS_MM,
  });
  return card(
    { title, caption, size, tools: [tools, plot.saveButton] },
    decorate ? decorate(plot.node) : plot.node,
    more,
  );
}
