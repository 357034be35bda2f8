// A recording's clock and its stimuli, which the trace and the raster are both drawn over.

import { scale, xAxis } from "./axes.js";
import { NEUTRAL, groupColours, stimulusOf } from "./colours.js";
import { path, rectangle, text, textWidth } from "./marks.js";

export const MARGIN = { left: 64, right: 14 };
export const TIME_AXIS_HEIGHT = 42;
const BAND_HEIGHT = 22;
const MOST_IN_LEGEND = 8;

export class Timeline {
  constructor({ n_frames, frame_rate_hz, start_s, groups, epochs }) {
    this.nFrames = n_frames;
    this.time = (frame) => start_s + frame / frame_rate_hz;
    this.colours = groupColours(groups);
    const frame = (time) => Math.round((time - start_s) * frame_rate_hz);
    const runs = epochs.map(({ start_s: from, stop_s: to, label }) => [
      frame(from),
      frame(to),
      label,
    ]);
    this.runs = groups.length > 1 ? runs : [];
    this.bandHeight = this.runs.length > 0 ? BAND_HEIGHT : 4;
  }

  labelAt(frame) {
    return this.runs.find(([start, stop]) => start <= frame && frame < stop)?.[2];
  }

  /** The scale from frames to pixels, for the window that `view` shows. */
  frames(view, width) {
    return scale(view.start, view.stop, MARGIN.left, width - MARGIN.right);
  }

  axis(x, y) {
    return xAxis(scale(this.time(x.low), this.time(x.high), x.from, x.to), y, "Time (s)");
  }

  legendEntries() {
    const stimuli = new Map(
      [...this.colours].map(([label, colour]) => [stimulusOf(label), colour]),
    );
    if (this.runs.length === 0 || stimuli.size > MOST_IN_LEGEND) return [];
    const entries = [...stimuli].map(([label, colour]) => ({ label, colour, key: "block" }));
    return [{ label: "Stimulus" }, ...entries];
  }

  /** A tint behind each stimulus, over each [top, bottom] of `panels`. */
  shading(x, panels) {
    return this.#spansByColour(x)
      .filter(([colour]) => colour !== NEUTRAL)
      .map(([colour, spans]) => {
        const boxes = panels.flatMap(([top, bottom]) =>
          spans.map(([left, right]) => rectangle(left, top, right - left, bottom - top)),
        );
        return path(boxes.join(""), { fill: colour, "fill-opacity": 0.11 });
      });
  }

  /** A bar above the panels, with each stimulus named where there is room: colour is never the only cue. */
  band(x, bottom) {
    return this.#spansByColour(x).map(([colour, spans]) => [
      path(spans.map(([left, right]) => rectangle(left, bottom - 4, right - left, 4)).join(""), {
        fill: colour,
      }),
      spans
        .filter(([left, right, label]) => right - left > 12 && right - left > textWidth(label) + 4)
        .map(([left, right, label]) =>
          text((left + right) / 2, bottom - 13, label, { "text-anchor": "middle" }),
        ),
    ]);
  }

  #spansByColour(x) {
    const byColour = new Map();
    for (const [start, stop, label] of this.runs) {
      const [left, right] = [Math.max(x.from, x(start)), Math.min(x.to, x(stop))];
      if (right <= left) continue;
      const colour = this.colours.get(label);
      if (!byColour.has(colour)) byColour.set(colour, []);
      byColour.get(colour).push([left, right, label]);
    }
    return [...byColour];
  }
}
