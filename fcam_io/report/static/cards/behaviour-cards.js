// Rates against a behaviour, for one neuron or for a recording.

import { el } from "../dom.js";
import { behaviourFigure } from "../figures/behaviour.js";
import { heatMapFigure } from "../figures/heat-map.js";
import { count, number, plural } from "../format.js";
import { figureCard } from "../parts/figure-card.js";
import { warningNotices } from "../parts/notices.js";
import { unitOf } from "../units.js";
import { outcome, passes } from "../verdicts.js";

const MOST_PANELS = 10;
const CAPTION =
  "The rate in each bin, over the time spent there. The test shifts the behaviour against the trace; bits are Skaggs's information a spike, with what such shifts give by chance.";

/** `tuning` is an answer of /tuning, and `axes` names each dimension of the behaviour. */
export function behaviourCards({ name, tuning, axes: given }) {
  const axes = tuning.edges.map(
    (_, n) =>
      given[n] || tuning.variables?.[n] || (tuning.edges.length === 1 ? "Behaviour" : "xy"[n]),
  );
  const all = tuning.neurons ?? [{ ...tuning, name }];
  const beyondChance = (one) =>
    (one.information_bits_per_spike ?? 0) - (one.chance_bits_per_spike ?? 0);
  const ranked = all.toSorted(
    (a, b) => (a.tuning_p ?? 2) - (b.tuning_p ?? 2) || beyondChance(b) - beyondChance(a),
  );
  const tuned = ranked.filter((one) => passes(one, "tuning"));
  const shown = (tuned.length > 0 ? tuned : ranked).slice(0, MOST_PANELS);
  const panels = shown.map((one) => ({
    ...one,
    title: one.name,
    verdict: describe(one),
    unit: unitOf(one),
  }));
  const tally =
    all.length === 1
      ? sentenceFor(all[0])
      : `${count(tuned.length)} of ${plural(all.length, "neuron")} tuned, at a false discovery rate of 5%.`;
  const which =
    shown.length < all.length ? ` Drawn: the ${count(shown.length)} with the lowest p.` : "";
  return [
    warningNotices(tuning.warnings),
    figureCard({
      title: `Tuning to ${axes.join(" and ")}`,
      size: all.length === 1 ? "half" : undefined,
      fileName: `${name}-behaviour`,
      draw: (width) => behaviourFigure(tuning, panels, axes, width),
      decorate: (node) => [el("p", { role: "status" }, tally + which), node],
      caption: CAPTION,
    }),
    tuning.edges.length === 1 &&
      tuned.length > MOST_PANELS &&
      fieldsCard(name, tuning, tuned, axes),
  ];
}

function describe(neuron) {
  const { information_bits_per_spike: bits, chance_bits_per_spike: chance } = neuron;
  if (bits === null) return "No spikes";
  const byChance = chance === null ? "" : ` (${number(chance, 2)})`;
  return [`${number(bits, 2)} bits${byChance}`, outcome(neuron, "tuning").figure]
    .filter(Boolean)
    .join(", ");
}

function sentenceFor(neuron) {
  const { found, value, figure } = outcome(neuron, "tuning");
  if (value === null) return "Its tuning cannot be tested.";
  if (!found) return `No tuning was shown (${figure}).`;
  return `It is tuned (${figure}), with its peak at ${neuron.peak.map((at) => number(at)).join(", ")}.`;
}

function fieldsCard(name, { edges: [edges] }, tuned, [axis]) {
  const map = {
    heading: plural(tuned.length, "tuned neuron"),
    rowTitle: "Neuron, by place of peak",
    rows: tuned.toSorted((a, b) => a.peak[0] - b.peak[0]).map(({ spike_rate_hz }) => spike_rate_hz),
    columns: { edges, title: axis },
  };
  return figureCard({
    title: "Fields of the tuned neurons",
    size: "half",
    fileName: `${name}-fields`,
    draw: (width) => heatMapFigure(map, width),
    caption:
      "Sorted on the same data that it shows, so the diagonal itself is no evidence: the test is.",
  });
}
