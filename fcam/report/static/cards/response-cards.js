// What one neuron does on the trials: its time courses, its tuning, and the tests.

import { el } from "../dom.js";
import { MUTED } from "../figures/colours.js";
import { timeCoursesFigure } from "../figures/time-courses.js";
import { tuningFigure } from "../figures/tuning.js";
import { commonDecimals, count, number, plural, stated } from "../format.js";
import { card } from "../parts/card.js";
import { figureCard } from "../parts/figure-card.js";
import { definitions, interval, table } from "../parts/table.js";
import { unitOf } from "../units.js";
import { passes, verdict } from "../verdicts.js";

const MOST_COLUMNS = 16;

/**
 * `neuron` is an answer of /responses, or a row of one. A row has no trials of its own, and then
 * `spikeTimes` gives them.
 */
export function responseCards({ name, neuron, design, timeline, spikeTimes = null }) {
  const groups = neuron.groups.filter(({ spike_rate_hz }) => spike_rate_hz !== null);
  if (groups.length === 0) return [];
  const shared = { name, neuron, design, timeline, groups, unit: unitOf(neuron) };
  return [
    timeCoursesCard(shared, spikeTimes),
    groups.length > 1 && tuningCard(shared),
    testsCard(shared),
    windowRatesCard(shared),
  ];
}

function timeCoursesCard({ name, neuron, design, timeline, groups, unit }, spikeTimes) {
  const drawable = groups.filter(({ time_course }) => time_course !== null);
  if (drawable.length === 0) return null;
  const strongest = new Set(
    drawable.toSorted((a, b) => b.spike_rate_hz.mean - a.spike_rate_hz.mean).slice(0, MOST_COLUMNS),
  );
  const latency = neuron.latency_s ?? 0;
  const columns = drawable
    .filter((group) => strongest.has(group))
    .map(({ group, degrees, time_course, trials, n_trials }) => {
      const { onsets, duration_s } = timeline.trialsOf(group);
      const window = design.window_s ?? (duration_s && [0, duration_s]);
      // Where stimuli differ in length, what follows a short one belongs to the next.
      const until = design.window_s === null && duration_s ? 1.25 * duration_s + 0.5 : Infinity;
      return {
        title: degrees === null ? group : `${number(degrees, 4)}°`,
        colour: timeline.colours.get(group) ?? MUTED,
        time_course: drawnPart(time_course, n_trials, until),
        until,
        trials:
          trials?.map(({ times_s }) => times_s) ??
          (spikeTimes && around(onsets, spikeTimes, design.time_s)),
        duration_s,
        window_s: window && window.map((edge) => edge + latency),
      };
    });
  const which =
    drawable.length > MOST_COLUMNS
      ? ` Shown: the ${MOST_COLUMNS} of ${count(drawable.length)} stimuli with the highest rates.`
      : "";
  const baseline = neuron.baseline_hz?.mean ?? null;
  return figureCard({
    title: "Time courses",
    size: groups.length === 1 ? "half wider" : undefined,
    fileName: `${name}-time-courses`,
    draw: (width) =>
      timeCoursesFigure(
        { columns, times: design.time_s, spacing: timeline.spacing_s, baseline, unit },
        width,
      ),
    caption: `Ticks are the listed ${unit.events}s; the mean also counts the less certain ones.${which}`,
  });
}

/** One trial has no spread, and so gets no band. */
function drawnPart({ time_s, mean, lower, upper }, nTrials, until) {
  const kept = mean.map((rate, bin) => (time_s[bin] <= until ? rate : null));
  return nTrials > 1 ? { mean: kept, lower, upper } : { mean: kept, lower: kept, upper: kept };
}

function around(onsets, times, bins) {
  const margin = bins.length > 1 ? bins[1] - bins[0] : 1;
  return onsets.map((onset) =>
    times
      .filter((time) => time > onset + bins[0] - margin && time < onset + bins.at(-1) + margin)
      .map((time) => time - onset),
  );
}

function tuningCard({ name, neuron, design, timeline, groups, unit }) {
  const tuned = passes(neuron, design.angles === "directions" ? "direction" : "orientation");
  const direction = tuned ? neuron.preferred_degrees : null;
  const baseline = neuron.baseline_hz?.mean ?? null;
  return figureCard({
    title: "Tuning",
    size: "half wider",
    fileName: `${name}-tuning`,
    draw: (width) =>
      tuningFigure({ groups, design, baseline, direction, unit, colours: timeline.colours }, width),
    caption: `The intervals include the doubt about the size of a spike, which all stimuli share: they can differ although their intervals overlap.`,
  });
}

function testsCard({ neuron, design }) {
  const tuning = (kind, title, degrees, name, ratio) =>
    neuron[`${kind}_p`] === null
      ? []
      : [
          [`Tuned to ${kind}`, verdict(neuron, kind)],
          ...(passes(neuron, kind) && degrees !== null
            ? [
                [`Preferred ${kind}`, `${Math.round(degrees)}°`],
                [
                  `${title} index`,
                  `${neuron[`${kind}_index`].toFixed(2)}${ratio === null ? "" : ` (${name} ${ratio.toFixed(2)})`}`,
                ],
              ]
            : []),
        ];
  // Stimuli can differ in sign, and then each has its own in the table beside this.
  const sign = design.groups.length === 1 && { up: "Fires more", down: "Fires less" }[neuron.change];
  const facts = [
    ["Responds", verdict(neuron, "responsive")],
    ["From baseline", sign],
    design.groups.length > 1 && ["Selective", verdict(neuron, "selective")],
    ["Highest under", neuron.preferred],
    ["Latency", neuron.latency_s && `${number(neuron.latency_s, 2)} s`],
    ...tuning("direction", "Direction", neuron.preferred_degrees, "DSI", neuron.dsi),
    ...tuning("orientation", "Orientation", neuron.preferred_orientation_degrees, "OSI", neuron.osi),
    ["Caution", neuron.uncounted && "No action potential stands out"],
  ];
  const alone =
    "responsive_q" in neuron
      ? "q is the false discovery rate over the recording's neurons at which this one is found."
      : "p is for this neuron alone: among many neurons, go by the recording's page.";
  return card({ title: "Responses", size: "quarter", caption: alone }, definitions(facts));
}

function windowRatesCard({ neuron, groups, unit }) {
  const decimals = commonDecimals(groups.map(({ spike_rate_hz }) => spike_rate_hz));
  const even = groups.length > 1 && groups.every(({ n_trials }) => n_trials === groups[0].n_trials);
  const signed = groups.some(({ p }) => p !== null);
  const shown = (cells) => cells.filter((_, column) => [true, true, signed, !even][column]);
  const rows = groups.map((own) => [
    own.group,
    interval(own.spike_rate_hz, decimals),
    changeOf(own),
    count(own.n_trials),
  ]);
  if (neuron.baseline_hz)
    rows.push([el("em", {}, "Baseline"), interval(neuron.baseline_hz, decimals), "", ""]);
  return card(
    {
      title: "In the response window",
      size: "quarter wider",
      caption: [even && `${plural(groups[0].n_trials, "trial")} each. `, unit.caveat],
    },
    table(shown(["Stimulus", unit.short, "Change", "Trials"]), rows.map(shown)),
  );
}

function changeOf({ change, q }) {
  const words = { up: "Excited", down: "Inhibited" }[change] ?? "Not shown";
  return q === null ? "–" : el(change ? "strong" : "small", { title: stated("q", q) }, words);
}
