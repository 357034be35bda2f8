// A figure on the page. The screen and the saved file are drawn by the same function.

import { button, el, fill } from "../dom.js";
import { MUTED } from "../figures/colours.js";
import { shortenedName, text, textWidth } from "../figures/marks.js";
import { save } from "../save.js";

// A journal's two column widths. At these sizes the lettering is 7 pt.
export const ONE_COLUMN_MM = 88;
export const TWO_COLUMNS_MM = 180;
const PIXELS_PER_MM = 12 / ((7 / 72) * 25.4);
const PRINT_COLUMNS_PER_PIXEL = 3;
const SIGNATURE_HEIGHT = 20;

/** A figure saved from inside `root` then says what it is of. `fits` each have their `warnings`. */
export function signFigures(root, subject, fits) {
  const isFast = fits.some(({ warnings }) => warnings.some(({ code }) => code === "approximate"));
  Object.assign(root.dataset, { subject: subject ?? "", fit: isFast ? " · fast fit" : "" });
}

/** Beneath the drawing, since a file travels without its page. */
function sign(drawing, node) {
  const { subject, fit } = node.closest("[data-subject]")?.dataset ?? {};
  if (subject === undefined) return;
  const names = [subject, node.closest("[data-neuron]")?.dataset.neuron].filter(Boolean);
  const width = Number(drawing.getAttribute("width"));
  const height = Number(drawing.getAttribute("height")) + SIGNATURE_HEIGHT;
  const words = shortenedName(names.join(" · "), width - 8 - textWidth(fit)) + fit;
  drawing.prepend(text(4, height - SIGNATURE_HEIGHT / 2, words, { fill: MUTED }));
  drawing.setAttribute("height", height);
  drawing.setAttribute("viewBox", `0 0 ${width} ${height}`);
}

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
    sign(drawing, node);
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
