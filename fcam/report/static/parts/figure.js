// A figure on the page. The screen and the saved file are drawn by the same function.

import { button, el, fill } from "../dom.js";
import { save } from "../save.js";

// A journal's two column widths. At these sizes the lettering is 7 pt.
export const ONE_COLUMN_MM = 88;
export const TWO_COLUMNS_MM = 180;
const PIXELS_PER_MM = 12 / ((7 / 72) * 25.4);
const PRINT_COLUMNS_PER_PIXEL = 3;

/** `draw(width, columnsPerPixel)` returns an SVG element. */
export function figure({ draw, description, fileName, printWidthMm = ONE_COLUMN_MM }) {
  const node = el("div", { class: "figure", role: "img", "aria-label": description });
  let drawnWidth = 0;
  let scheduled = false;

  /** Draws at most once a screen refresh, however often it is called. */
  function redraw() {
    if (scheduled) return;
    scheduled = true;
    requestAnimationFrame(() => {
      scheduled = false;
      drawnWidth = node.clientWidth;
      if (drawnWidth > 0) fill(node, draw(drawnWidth, Math.min(2, devicePixelRatio)));
    });
  }

  function saveSvg() {
    const drawing = draw(Math.round(printWidthMm * PIXELS_PER_MM), PRINT_COLUMNS_PER_PIXEL);
    drawing.setAttribute(
      "height",
      `${(drawing.getAttribute("height") / PIXELS_PER_MM).toFixed(2)}mm`,
    );
    drawing.setAttribute("width", `${printWidthMm}mm`);
    const xml = `<?xml version="1.0" encoding="UTF-8"?>\n${new XMLSerializer().serializeToString(drawing)}`;
    save(new Blob([xml], { type: "image/svg+xml" }), `${fileName}.svg`);
  }

  new ResizeObserver(() => node.clientWidth !== drawnWidth && redraw()).observe(node);
  return { node, redraw, saveButton: button("Save SVG", saveSvg) };
}
