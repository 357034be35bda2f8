// A histogram of the jumps' amplitudes for each group, on one axis of amplitude.

import { scale, xAxis, yAxis, yTitle } from "./axes.js";
import { MUTED } from "./colours.js";
import { canvas, line, path, rectangle, shortened, text } from "./marks.js";

const LEFT = 56;
const LABEL_HEIGHT = 21;

/** `histograms` holds [label, expected spikes in each bin, a note if any]. */
export function amplitudesFigure(edges, histograms, colours, width) {
  const x = scale(Math.min(0, edges[0]), edges.at(-1), LEFT, width - 14);
  const rowHeight = Math.max(76, 220 / histograms.length);
  const bottom = histograms.length * rowHeight;
  const highest = Math.max(1, ...histograms.map(([, counts]) => Math.max(...counts)));
  const row = ([label, counts, note], position) => {
    // A short stimulus gets its own scale, but a stray spike or two must not fill a row.
    const y = scale(
      0,
      Math.max(highest / 5, ...counts),
      (position + 1) * rowHeight,
      position * rowHeight + LABEL_HEIGHT,
    );
    const bars = counts.map((n, bin) =>
      rectangle(x(edges[bin]), y(n), 0.92 * (x(edges[bin + 1]) - x(edges[bin])), y(0) - y(n)),
    );
    return [
      path(bars.join(""), { fill: colours.get(label) }),
      text(x.to, y.to - 8, shortened(label, width / 2) + (note ? ` (${note})` : ""), {
        "text-anchor": "end",
      }),
      line(x.from, y(0), x.to, y(0), { stroke: MUTED }),
      yAxis(y, x.from, null, 26),
    ];
  };
  return canvas(
    width,
    bottom + 42,
    histograms.map(row),
    yTitle(bottom / 2, "Jumps"),
    xAxis(x, bottom, "Amplitude"),
  );
}
