// A recording's clock and its stimuli, which the trace and the raster are both drawn over.

import { count } from "../format.js";
import { inOrder, stimulusOf } from "../stimuli.js";
import { axisTitle, scale, xAxis } from "./axes.js";
import { ACCENT, INK, MUTED, NEUTRAL, groupColours } from "./colours.js";
import { line, path, rectangle, text, textWidth } from "./marks.js";

export const MARGIN = { left: 76, right: 14 };
export const TIME_AXIS_HEIGHT = 42;
const BAND_HEIGHT = 22;
const MOST_JOINS_DRAWN = 60;
const NARROWEST_SESSION = 70;

export class Timeline {
  #sessions;
  #spans;

  /** `spans` are trials or epochs. One without a `stop_s` is an instant. */
  constructor({ n_frames, frame_rate_hz, start_s, groups, sessions = [] }, spans) {
    this.nFrames = n_frames;
    this.frameRate = frame_rate_hz;
    this.#sessions = sessions.length > 0 ? sessions : [{ first_frame: 0, start_s }];
    const shown =
      groups.length === 1 && groups[0] === "all"
        ? spans.filter(({ label }) => label !== "all")
        : spans;
    this.colours = groupColours([...new Set([...groups, ...shown.map(({ label }) => label)])]);
    this.runs = shown.map(({ start_s: from, stop_s: to, label }) => {
      const start = this.frame(from);
      return [start, start + ((to ?? from) - from) * frame_rate_hz, label];
    });
    this.#spans = Map.groupBy(shown, ({ label }) => label);
    this.bandHeight = this.runs.length > 0 ? BAND_HEIGHT : 4;
  }

  time(frame, session = this.#lastSession(({ first_frame }) => first_frame <= frame)) {
    return session.start_s + (frame - session.first_frame) / this.frameRate;
  }

  frame(time) {
    const session = this.#lastSession(({ start_s }) => start_s <= time + 0.5 / this.frameRate);
    return session.first_frame + (time - session.start_s) * this.frameRate;
  }

  /** The onsets of a stimulus within the recording, and its usual duration or null. */
  trialsOf(label) {
    const own = (this.#spans.get(label) ?? []).filter(({ start_s }) => {
      const frame = this.frame(start_s);
      return frame > -1 && frame < this.nFrames;
    });
    const durations = own.map(({ start_s, stop_s }) => (stop_s ?? start_s) - start_s);
    return {
      onsets: own.map(({ start_s }) => start_s),
      duration_s: median(durations) || null,
    };
  }

  /** The usual time from one onset to the next, or null. */
  get spacing_s() {
    const steps = this.runs.slice(1).map(([start], n) => start - this.runs[n][0]);
    return median(steps.filter((step) => step > 0)) / this.frameRate || null;
  }

  labelAt(frame) {
    return this.runs.findLast(([start, stop]) => start <= frame && frame < stop)?.[2];
  }

  /** The scale from frames to pixels, for the window that `view` shows. */
  frames(view, width) {
    return scale(view.start, view.stop, MARGIN.left, width - MARGIN.right);
  }

  /** Where the recording pauses, each session has its own stretch of the axis. */
  axis(x, y) {
    const stretches = this.#sessions
      .map((session, n) => {
        const next = this.#sessions[n + 1]?.first_frame ?? Infinity;
        const [first, end] = [Math.max(x.low, session.first_frame), Math.min(x.high, next)];
        const last = end === next ? x.invert(x(end) - 24) : end;
        return {
          first,
          end,
          along: scale(this.time(first, session), this.time(last, session), x(first), x(last)),
        };
      })
      .filter(({ first, end }) => first < end);
    const roomy = stretches.filter(({ along }) => along.to - along.from > NARROWEST_SESSION);
    const joins = stretches.length > MOST_JOINS_DRAWN ? [] : stretches.slice(1);
    return [
      joins.map(({ along }) =>
        line(along.from, y - 7, along.from, y + 4, { stroke: INK, "stroke-width": 2 }),
      ),
      line(x.from, y, x.to, y, { stroke: MUTED }),
      roomy.map(({ along }) => xAxis(along, y)),
      axisTitle(
        x,
        y,
        stretches.length > 1 ? `Time (s), in ${count(stretches.length)} sessions` : "Time (s)",
      ),
    ];
  }

  legendEntries() {
    const stimuli = new Map(
      this.runs.map(([, , label]) => [stimulusOf(label), this.colours.get(label)]),
    );
    const unkeyed = [...stimuli.values()].filter((colour) => colour === ACCENT).length;
    const entries = inOrder([...stimuli.keys()])
      .map((label) => ({ label, colour: stimuli.get(label), key: "block" }))
      .filter(({ colour }) => colour !== ACCENT);
    if (unkeyed > 0)
      entries.push({ label: `any of ${count(unkeyed)}`, colour: ACCENT, key: "block" });
    return entries.length > 0 ? [{ label: "Stimulus" }, ...entries] : [];
  }

  /** A tint behind each stimulus, over each [top, bottom] of `panels`. */
  shading(x, panels) {
    return this.#spansByColour(x)
      .filter(([colour]) => colour !== NEUTRAL)
      .flatMap(([colour, spans]) =>
        [true, false].map((instants) => {
          const boxes = panels.flatMap(([top, bottom]) =>
            spans
              .filter(({ instant }) => instant === instants)
              .map(({ left, width }) => rectangle(left, top, width, bottom - top)),
          );
          const opacity = instants ? 0.45 : 0.11;
          return (
            boxes.length > 0 && path(boxes.join(""), { fill: colour, "fill-opacity": opacity })
          );
        }),
      );
  }

  /** A bar above the panels, with each stimulus named where there is room: colour is never the only cue. */
  band(x, bottom) {
    const byColour = this.#spansByColour(x);
    const bars = byColour.map(([colour, spans]) =>
      path(spans.map(({ left, width }) => rectangle(left, bottom - 4, width, 4)).join(""), {
        fill: colour,
      }),
    );
    const spans = byColour.flatMap(([, own]) => own).sort((a, b) => a.left - b.left);
    const middle = (n) => spans[n].left + spans[n].width / 2;
    const gap = (n) => spans[n + 1].left - spans[n].left - spans[n].width;
    const room = (n) =>
      spans[n].width +
      Math.min(
        n > 0 ? gap(n - 1) : Infinity,
        n + 1 < spans.length ? gap(n) : 2 * (x.to - middle(n)),
      );
    const names = spans.map(
      ({ label }, n) =>
        room(n) > 12 &&
        room(n) > textWidth(label) + 4 &&
        text(middle(n), bottom - 13, label, { "text-anchor": "middle" }),
    );
    // A few names among many crowded trials would read as if they named the rest.
    return [
      bars,
      names.filter(Boolean).length >= Math.min(spans.length / 2, 40) || spans.length <= 30
        ? names
        : [],
    ];
  }

  #lastSession(isReached) {
    return this.#sessions.findLast(isReached) ?? this.#sessions[0];
  }

  #spansByColour(x) {
    const byColour = new Map();
    for (const [start, stop, label] of this.runs) {
      const [left, right] = [Math.max(x.from, x(start)), Math.min(x.to, x(stop))];
      if (right < left || (right === left && stop > start)) continue;
      const colour = this.colours.get(label);
      if (!byColour.has(colour)) byColour.set(colour, []);
      // A hair is left between trials that follow back to back.
      const width = right - left > 6 ? right - left - 0.6 : Math.max(1, right - left);
      byColour.get(colour).push({ left, width, label, instant: stop === start });
    }
    return [...byColour];
  }
}

function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}
