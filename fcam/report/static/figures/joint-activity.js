// A strip for each ensemble: its members' spikes over time, beside how sure each pairing is.

import { scale } from "./axes.js";
import { INK, MUTED, RULE } from "./colours.js";
import { pairsKey, pairsSquare } from "./ensembles.js";
import { legend } from "./legend.js";
import { canvas, path, rect, round, text } from "./marks.js";
import { COLOUR_BAR_HEIGHT } from "./shades.js";
import { MARGIN, TIME_AXIS_HEIGHT } from "./timeline.js";

const STRIP = 44;
const GAP = 8;
const MOST_MEMBERS = 44;

/** Each of `strips` is {name, together, members}; a member is the frames of its spikes. */
export function jointActivityFigure(strips, timeline, width) {
  const x = scale(0, timeline.nFrames, MARGIN.left, width - STRIP - GAP - 4);
  const entries = [{ label: "Action potential; a row a neuron", key: "tick", colour: INK }];
  const key = legend([entries, timeline.legendEntries()], x.from, width);
  const top = key.height + Math.max(18, timeline.bandHeight);
  const panels = strips.map((_, n) => [top + n * (STRIP + GAP), top + n * (STRIP + GAP) + STRIP]);
  const drawStrip = ({ name, together, members }, n) => {
    const [from] = panels[n];
    const shown = members.slice(0, MOST_MEMBERS);
    const row = STRIP / shown.length;
    const ticks = shown.flatMap((frames, member) =>
      [...new Set(frames.map((frame) => Math.round(2 * x(frame)) / 2))].map(
        (at) => `M${at} ${round(from + (member + 0.1) * row)}v${round(0.8 * row)}`,
      ),
    );
    const right = { "text-anchor": "end" };
    return [
      text(x.from - 6, from + STRIP / 2 - 7, name, right),
      text(x.from - 6, from + STRIP / 2 + 7, `${together.length} neurons`, {
        ...right,
        fill: MUTED,
      }),
      rect(x.from, from, x.to - x.from, STRIP, { stroke: RULE }),
      path(ticks.join(""), { stroke: INK, "stroke-width": 0.7 }),
      pairsSquare(together, x.to + GAP, from, STRIP),
    ];
  };
  const bottom = panels.at(-1)[1];
  return canvas(
    width,
    bottom + TIME_AXIS_HEIGHT + 8 + COLOUR_BAR_HEIGHT,
    key.marks,
    timeline.band(x, top),
    timeline.shading(x, panels),
    text(x.to + GAP + STRIP / 2, top - 9, "Pairs", { "text-anchor": "middle" }),
    strips.map(drawStrip),
    timeline.axis(x, bottom),
    pairsKey(width / 2, bottom + TIME_AXIS_HEIGHT + 8),
  );
}
