// A recording before it is run: a few whole traces and the mean of all, with the trials over them.

import { range, scale } from "./axes.js";
import { INK, MUTED } from "./colours.js";
import { legend } from "./legend.js";
import { canvas, path, round, shortenedName, text } from "./marks.js";
import { withGaps } from "./series.js";
import { TIME_AXIS_HEIGHT } from "./timeline.js";

const ROW = 34;
const MEAN_ROW = 56;

export function previewFigure({ timeline, overview, view }, width) {
  const x = timeline.frames(view, width);
  const key = legend([timeline.legendEntries()], x.from, x.to);
  const { times_s: edges, mean, traces } = overview;
  const perBin = Math.round(timeline.frame(edges[1]) - timeline.frame(edges[0])) || 1;
  const bins = mean
    .map((_, bin) => [bin, Math.min(timeline.nFrames - 1, bin * perBin + (perBin - 1) / 2)])
    .filter(([, frame]) => frame >= x.low && frame <= x.high);
  const rows = [
    ...(traces.length > 1
      ? [{ name: "Mean", low: mean, high: mean, height: MEAN_ROW, colour: INK }]
      : []),
    ...traces.map((trace) => ({
      ...trace,
      height: traces.length > 1 ? ROW : 3 * ROW,
      colour: MUTED,
    })),
  ];
  const top = key.height + timeline.bandHeight;
  let bottom = top;
  const drawn = rows.map(({ name, low, high, height, colour }) => {
    bottom += height;
    const [least] = range(withGaps(bins.map(([bin]) => low[bin])));
    const [, most] = range(withGaps(bins.map(([bin]) => high[bin])));
    const y = scale(least, most, bottom - 3, bottom - height + 3);
    const d = bins.map(([bin, frame], n) => {
      if (low[bin] === null) return "";
      const pen = n === 0 || low[bin - 1] === null ? "M" : "L";
      return `${pen}${round(x(frame))} ${round(y(low[bin]))}V${round(y(high[bin]))}`;
    });
    return [
      text(x.from - 6, bottom - height / 2, shortenedName(name, x.from - 8), {
        "text-anchor": "end",
        fill: colour,
      }),
      path(d.join(""), { stroke: colour, "stroke-linejoin": "round" }),
    ];
  });
  return canvas(
    width,
    bottom + TIME_AXIS_HEIGHT,
    key.marks,
    timeline.band(x, top),
    timeline.shading(x, [[top, bottom]]),
    drawn,
    timeline.axis(x, bottom),
  );
}
