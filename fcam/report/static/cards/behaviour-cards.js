// Rates against a behaviour, for one neuron or for a recording.

import { button, el } from "../dom.js";
import { behaviourFigure } from "../figures/behaviour.js";
import { heatMapFigure } from "../figures/heat-map.js";
import { count, number, pValue, plural } from "../format.js";
import { card } from "../parts/card.js";
import { figureCard } from "../parts/figure-card.js";
import { ONE_COLUMN_MM, TWO_COLUMNS_MM, figure } from "../parts/figure.js";
import { warningNotices } from "../parts/notices.js";
import { table } from "../parts/table.js";
import { unitOf } from "../units.js";
import { outcome, passes } from "../verdicts.js";

const MOST_PANELS = 10;
const FEWEST_IN_MAP = 5;
const CAPTION =
  "The rate in a bin is its spikes over the time spent there. The test compares Skaggs's information with what circular shifts of the behaviour give.";

/** `tuning` is an answer of /tuning. */
export function behaviourCards({ name, tuning }) {
  const axes = tuning.edges.map(
    (_, n) => tuning.variables?.[n] || (tuning.edges.length === 1 ? "Behaviour" : "xy"[n]),
  );
  const all = tuning.neurons ?? [{ ...tuning, name }];
  const beyondChance = (one) =>
    (one.information_bits_per_spike ?? 0) - (one.chance_bits_per_spike ?? 0);
  const ranked = all.toSorted(
    (a, b) => (a.tuning_p ?? 2) - (b.tuning_p ?? 2) || beyondChance(b) - beyondChance(a),
  );
  const tuned = ranked.filter((one) => passes(one, "tuning"));
  return [
    warningNotices(tuning.warnings),
    panelsCard({ name, tuning, axes }, ranked, tuned.length),
    tuning.edges.length === 1 &&
      tuned.length >= FEWEST_IN_MAP &&
      fieldsCard(name, tuning, tuned, axes),
    all.length > 1 && tableCard(ranked),
  ];
}

function panelsCard({ name, tuning, axes }, ranked, nTuned) {
  const alone = ranked.length === 1;
  const status = el("p", { role: "status" });
  let first = 0;
  const plot = figure({
    draw: (width) =>
      behaviourFigure(tuning, ranked.slice(first, first + MOST_PANELS).map(panelOf), axes, width),
    description: "Rates against the behaviour",
    fileName: `${name}-behaviour`,
    printWidthMm: alone ? ONE_COLUMN_MM : TWO_COLUMNS_MM,
  });
  const turn = (by) => {
    if (first + by >= 0 && first + by < ranked.length) first += by;
    const drawn = `Drawn: ${count(first + 1)} to ${count(Math.min(ranked.length, first + MOST_PANELS))}, in order of p.`;
    status.textContent = alone
      ? sentenceFor(ranked[0])
      : `Tuned, at a false discovery rate of 5%: ${count(nTuned)} of ${plural(ranked.length, "neuron")}. ${drawn}`;
    plot.redraw();
  };
  turn(0);
  const pager = el(
    "div",
    { class: "joined" },
    button("‹", () => turn(-MOST_PANELS), { "aria-label": "Previous neurons" }),
    button("›", () => turn(MOST_PANELS), { "aria-label": "Next neurons" }),
  );
  const tools = [ranked.length > MOST_PANELS && pager, plot.saveButton];
  return card(
    { title: `Tuning to ${axes.join(" and ")}`, tools, caption: CAPTION },
    status,
    plot.node,
  );
}

function panelOf(neuron) {
  return { ...neuron, title: neuron.name, verdict: describe(neuron), unit: unitOf(neuron) };
}

function tableCard(neurons) {
  const row = (neuron) => [
    neuron.name,
    neuron.information_bits_per_spike?.toFixed(2),
    neuron.chance_bits_per_spike?.toFixed(2),
    pValue(neuron.tuning_q),
    passes(neuron, "tuning") && placeOf(neuron),
  ];
  return card(
    { title: "Tuning of every neuron", size: "half" },
    table(["Neuron", "Bits a spike", "By chance", "q", "Field near"], neurons.map(row)),
  );
}

function placeOf({ peak }) {
  return peak.map((at) => number(at)).join(", ");
}

function describe(neuron) {
  const { information_bits_per_spike: bits, chance_bits_per_spike: chance } = neuron;
  if (bits === null) return "No spikes";
  const byChance = chance === null ? "" : ` (${chance.toFixed(2)})`;
  return [`${bits.toFixed(2)} bits${byChance}`, outcome(neuron, "tuning").figure]
    .filter(Boolean)
    .join(", ");
}

function sentenceFor(neuron) {
  const { found, value, figure } = outcome(neuron, "tuning");
  if (value === null) return "Its tuning cannot be tested.";
  if (!found) return `No tuning was shown (${figure}).`;
  return `It is tuned (${figure}), with a field near ${placeOf(neuron)}.`;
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
