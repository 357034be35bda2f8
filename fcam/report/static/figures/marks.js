// The elements of a figure. They carry their own styling, so a saved file needs no style sheet.

import { svg } from "../dom.js";
import { INK } from "./colours.js";

const FONT = "Arial, Helvetica, sans-serif";
const FONT_SIZE = 12;
const NOT_IN_XML = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `${FONT_SIZE}px ${FONT}`;

export function canvas(width, height, ...children) {
  const font = { "font-family": FONT, "font-size": FONT_SIZE, fill: INK };
  return svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, ...font }, children);
}

/** Text whose middle is at height y. Drawing programs ignore dominant-baseline, hence the offset. */
export function text(x, y, content, attributes = {}) {
  const position = { x: round(x), y: round(y + 0.35 * FONT_SIZE) };
  return svg("text", { ...position, ...attributes }, content.replace(NOT_IN_XML, "\ufffd"));
}

export function line(x1, y1, x2, y2, attributes = {}) {
  return path(`M${round(x1)} ${round(y1)}L${round(x2)} ${round(y2)}`, {
    stroke: INK,
    ...attributes,
  });
}

export function path(d, attributes) {
  return svg("path", { d, fill: "none", ...attributes });
}

export function rect(x, y, width, height, attributes) {
  return path(rectangle(x, y, width, height), attributes);
}

/** Path data for a rectangle: thousands of them cost less as one path than as elements. */
export function rectangle(x, y, width, height) {
  return `M${round(x)} ${round(y)}h${round(width)}v${round(height)}h${round(-width)}z`;
}

export function dot(x, y, r, attributes) {
  return svg("circle", { cx: round(x), cy: round(y), r, ...attributes });
}

export function textWidth(content) {
  return ruler.measureText(content).width;
}

/** The room that the longest of `labels` needs, up to `most`. */
export function labelRoom(labels, most) {
  return Math.ceil(Math.min(most, Math.max(0, ...labels.map(textWidth))));
}

/** `content`, cut short with an ellipsis if it is wider than `width`. */
export function shortened(content, width) {
  if (textWidth(content) <= width) return content;
  const letters = [...content].slice(0, Math.max(0, width / 3));
  while (letters.length > 0 && textWidth(`${letters.join("")}…`) > width) letters.pop();
  return `${letters.join("")}…`;
}

/** The same for a neuron's name, which is told from the others by its end. */
export function shortenedName(name, width) {
  if (textWidth(name) <= width) return name;
  const letters = [...name].slice(-Math.ceil(width / 3));
  while (letters.length > 0 && textWidth(`…${letters.join("")}`) > width) letters.shift();
  return `…${letters.join("")}`;
}

export function round(value) {
  return Math.round(value * 100) / 100;
}
