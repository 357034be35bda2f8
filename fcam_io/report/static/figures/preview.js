// The first values of a few traces: enough to see a time column or swapped axes before a run.

import { range, scale, xAxis } from "./axes.js";
import { ACCENT, MUTED } from "./colours.js";
import { canvas, labelRoom, shortened, text } from "./marks.js";
import { series, withGaps } from "./series.js";

const ROW = 36;

export function previewFigure(names, traces, width) {
  const room = labelRoom(names.slice(0, traces.length), width / 4);
  const x = scale(0, traces[0].length - 1, room + 12, width - 14);
  const rows = traces.map(withGaps).map((values, position) => [
    text(room + 2, (position + 0.5) * ROW, shortened(names[position], room), {
      "text-anchor": "end",
      fill: MUTED,
    }),
    series(
      values,
      x,
      scale(...range(values), (position + 1) * ROW - 4, position * ROW + 2),
      ACCENT,
    ),
  ]);
  return canvas(
    width,
    traces.length * ROW + 42,
    rows,
    xAxis(x, traces.length * ROW, "First frames"),
  );
}
