// One neuron around the onsets, a column a stimulus: a raster of its trials above their mean.

import { number } from "../format.js";
import { scale, xAxis, yAxis, yTitle } from "./axes.js";
import { INK, MUTED, RULE } from "./colours.js";
import { ceilingOf, curveWithBand } from "./curves.js";
import { legend } from "./legend.js";
import { canvas, line, path, rect, round, shortened, text, textWidth } from "./marks.js";

const LEFT = 56;
const GAP = 12;
const NARROWEST = 88;
const WIDEST = 480;
const TITLE_HEIGHT = 24;
const CURVE_HEIGHT = 112;
const AXIS_HEIGHT = 30;
const MOST_TRIALS = 150;
const WINDOW = "#77828d";

/**
 * Each of `columns` is {title, colour, time_course, trials, duration_s, window_s, until}. `trials` holds
 * each trial's times from the onset, or is null.
 */
export function timeCoursesFigure({ columns, times, spacing, baseline, unit }, width) {
  const nRows = Math.ceil(
    columns.length / Math.max(1, Math.floor((width - LEFT + GAP - 8) / (NARROWEST + GAP))),
  );
  const across = Math.ceil(columns.length / nRows);
  const pitch = Math.min(WIDEST, (width - LEFT - 8 + GAP) / across);
  const nTrials = Math.min(
    MOST_TRIALS,
    Math.max(0, ...columns.map(({ trials }) => trials?.length ?? 0)),
  );
  const rasterHeight =
    nTrials === 0 ? 0 : Math.min(nRows > 1 ? 90 : 150, Math.max(36, 9 * nTrials)) + 8;
  const rowHeight = TITLE_HEIGHT + rasterHeight + CURVE_HEIGHT + AXIS_HEIGHT;
  const half = times.length > 1 ? (times[1] - times[0]) / 2 : 0.5;
  const ceiling = ceilingOf(columns.map(({ time_course }) => time_course));
  const next = spacing !== null && spacing < times.at(-1) ? spacing : null;
  const key = legend([keyOf(columns, nTrials, next, baseline, unit)], LEFT, width);

  const drawColumn = (column, n) => {
    const left = LEFT + (n % across) * pitch;
    const top = key.height + Math.floor(n / across) * rowHeight + TITLE_HEIGHT;
    const x = scale(times[0] - half, times.at(-1) + half, left, left + pitch - GAP);
    const y = scale(0, ceiling, top + rasterHeight + CURVE_HEIGHT, top + rasterHeight);
    const rows = scale(0.5, nTrials + 0.5, top, top + rasterHeight - 8);
    const first = n % across === 0;
    return [
      stimulusMarks(column, x, top, y.from),
      next !== null &&
        line(x(next), top - 6, x(next), y.from, { stroke: MUTED, "stroke-dasharray": "1 2" }),
      nTrials > 0 && raster(column, x, rows),
      nTrials > 0 && first && trialAxis(rows, nTrials, left - 5),
      baseline !== null &&
        line(x.from, y(baseline), x.to, y(baseline), { stroke: MUTED, "stroke-dasharray": "4 2" }),
      curveWithBand(times.map(x), column.time_course, y, column.colour),
      first && yAxis(y, left - 5, unit.short, 34),
      xAxis(x, y.from + 4, null, Math.min(60, pitch / 3)),
    ];
  };
  const bottom = key.height + nRows * rowHeight;
  return canvas(
    width,
    bottom + 16,
    key.marks,
    columns.map(drawColumn),
    text(LEFT + (across * pitch - GAP) / 2, bottom + 5, "Time from onset (s)", {
      "text-anchor": "middle",
    }),
  );
}

function keyOf(columns, nTrials, next, baseline, unit) {
  return [
    nTrials > 0 && { label: unit.event, key: "tick", colour: INK },
    { label: "Mean over trials, with 95% band", key: "band", colour: MUTED },
    columns.some(({ duration_s }) => duration_s) && {
      label: "Stimulus",
      key: "bar",
      colour: MUTED,
    },
    columns.some(({ window_s }) => window_s) && {
      label: "Response window",
      key: "tint",
      colour: WINDOW,
    },
    next !== null && { label: "Next onset", key: "dotted", colour: MUTED },
    baseline !== null && {
      label: `Baseline, ${number(baseline, 2)}${unit.suffix}`,
      key: "dashes",
      colour: MUTED,
    },
  ].filter(Boolean);
}

function stimulusMarks({ title, colour, duration_s, window_s }, x, top, bottom) {
  const at = (time) => x(Math.min(Math.max(time, x.low), x.high));
  const half = Math.min(textWidth(title), x.to - x.from) / 2;
  const middle = Math.min(Math.max((at(0) + at(duration_s ?? 0)) / 2, x.from + half), x.to - half);
  const span = ([from, to], y, height, style) =>
    rect(at(from), y, Math.max(1.5, at(to) - at(from)), height, style);
  return [
    text(middle, top - 15, shortened(title, x.to - x.from + 6), {
      "text-anchor": "middle",
    }),
    span([0, duration_s ?? 0], top - 6, 4, { fill: colour }),
    window_s && span(window_s, top, bottom - top, { fill: WINDOW, "fill-opacity": 0.1 }),
    line(at(0), top, at(0), bottom, { stroke: RULE }),
  ];
}

function raster({ trials, until }, x, rows) {
  const height = Math.max(0.8, 0.8 * (rows(1) - rows(0)));
  const ticks = (trials ?? [])
    .slice(0, MOST_TRIALS)
    .flatMap((times, n) =>
      times
        .filter((time) => time >= x.low && time <= Math.min(x.high, until))
        .map((time) => `M${round(x(time))} ${round(rows(n + 1) - height / 2)}v${round(height)}`),
    );
  return path(ticks.join(""), { stroke: INK, "stroke-width": height > 3 ? 0.8 : 1.2 });
}

function trialAxis(rows, nTrials, left) {
  return [
    yAxis(
      rows,
      left,
      null,
      [...new Set([1, nTrials])].map((trial) => [trial, String(trial)]),
    ),
    yTitle((rows.from + rows.to) / 2, "Trial"),
  ];
}
