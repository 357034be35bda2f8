// The columns of a recording's table. Each has a title, a value to sort by, and a cell.

import { el } from "../dom.js";
import { shareColour } from "../figures/colours.js";
import { estimate, number, pValue } from "../format.js";
import { interval } from "../parts/table.js";
import { inOrder } from "../stimuli.js";
import { headlineRate } from "../units.js";
import { outcome, passes } from "../verdicts.js";

const DARKEST_SHADE = 0.42;
const MOST_WITH_INTERVALS = 3;
const MOST_RATE_COLUMNS = 24;
const SIGNS = { up: ["▲", "Excited"], down: ["▼", "Inhibited"] };

/** A neuron is a row of /summary, with its row of /responses as `tested` and its `ensembles`. */
export function columnsFor(neurons, groups, design, nameCell) {
  const counted = !neurons.some(({ n_spikes, counts }) => n_spikes !== null && counts === null);
  const labels = design?.groups ?? inOrder(groups);
  return [
    {
      title: "Neuron",
      value: ({ name }) => name,
      cell: (neuron) => el("th", { scope: "row" }, nameCell(neuron)),
    },
    counted
      ? { title: "Action potentials", value: countOf, cell: countCell }
      : plain(
          "Jumps",
          (neuron) => neuron.n_spikes,
          (n) => number(n, 9),
        ),
    { title: "Warnings", value: (neuron) => concerns(neuron).length, cell: warningsCell },
    design ? testColumns(design) : [],
    neurons.some(({ ensembles }) => ensembles)
      ? plain("Ensemble", ({ ensembles }) => ensembles, String, true)
      : [],
    labels.length <= MOST_RATE_COLUMNS ? rateColumns(labels, design, counted) : [],
    plain(
      "Decay (s)",
      (neuron) => neuron.decay_time_s?.mean,
      (seconds) => seconds.toFixed(2),
    ),
  ].flat();
}

function plain(title, read, format, ascending = false) {
  const value = (neuron) => read(neuron) ?? null;
  return {
    title,
    value,
    ascending,
    cell: (neuron) => el("td", {}, value(neuron) !== null && format(value(neuron), neuron)),
  };
}

/** That of a cell below detection is a guess, and is neither shown nor sorted by. */
function countOf({ n_action_potentials, warnings }) {
  const unseen = warnings.some(({ code }) => code === "below_detection");
  return unseen ? null : (n_action_potentials?.mean ?? null);
}

function relativeMark() {
  const title =
    "Right only up to a factor: the trace does not settle the size of one action potential, and what is counted as one may be a burst.";
  return el("small", { title }, " rel.");
}

function countCell(neuron) {
  return el(
    "td",
    {},
    neuron.counts &&
      (countOf(neuron) === null ? "no count" : interval(neuron.n_action_potentials, 0)),
    neuron.counts === "relative" && relativeMark(),
  );
}

function testColumns({ groups, angles }) {
  const test = (title, name) =>
    plain(
      title,
      ({ tested }) => tested && outcome(tested, name).value,
      (q, { tested }) => el(passes(tested, name) ? "strong" : "small", {}, pValue(q)),
      true,
    );
  const ifFound =
    (name, field) =>
    ({ tested }) =>
      tested && passes(tested, name) ? tested[field] : null;
  const kinds = {
    directions: ["Direction", "Orientation"],
    orientations: ["Orientation"],
  }[angles];
  const tuning = (title, name = title.toLowerCase()) =>
    plain(`${title} index`, ifFound(name, `${name}_index`), (value, { tested }) =>
      el("span", { title: outcome(tested, name).figure }, value.toFixed(2)),
    );
  const preference = [
    plain("Prefers", ifFound("selective", "preferred"), String, true),
    ...(kinds ?? []).map((title) => tuning(title)),
  ];
  return [
    test("Responds (q)", "responsive"),
    ...(groups.length > 1 ? [test("Selective (q)", "selective"), ...preference] : []),
  ];
}

function rateColumns(labels, design, counted) {
  const ratesOf = ({ tested, rates }) =>
    new Map(
      design
        ? tested?.groups.map(({ group, spike_rate_hz }) => [group, spike_rate_hz])
        : rates.map((own) => [own.group, headlineRate(own)]),
    );
  const cellOf = (neuron, label) => {
    const rates = ratesOf(neuron);
    const rate = rates.get(label);
    if (!rate) return el("td");
    const [, bounds] = estimate(rate);
    const cell =
      labels.length > MOST_WITH_INTERVALS
        ? el("td", { title: `95% interval: ${bounds}` }, rate.mean.toFixed(2))
        : el("td", {}, interval(rate, 2));
    if (neuron.counts === "relative") cell.append(relativeMark());
    const change = neuron.tested?.groups.find(({ group }) => group === label)?.change;
    if (change) cell.prepend(el("small", { title: SIGNS[change][1] }, `${SIGNS[change][0]} `));
    const highest = Math.max(...[...rates.values()].map((other) => other?.mean ?? 0));
    if (labels.length > 1 && highest > 0)
      cell.style.background = shareColour((DARKEST_SHADE * rate.mean) / highest);
    return cell;
  };
  const alone = counted ? "Rate" : "Jumps/s";
  return labels.map((label) => ({
    title: labels.length > 1 || design ? label : alone,
    value: (neuron) => ratesOf(neuron).get(label)?.mean ?? null,
    cell: (neuron) => cellOf(neuron, label),
  }));
}

function concerns({ error, warnings }) {
  return error ? [error] : warnings;
}

function warningsCell(neuron) {
  const found = concerns(neuron);
  if (found.length === 0)
    return el("td", { class: "quiet" }, neuron.status === "succeeded" ? "none" : neuron.status);
  const title = found.map(({ message }) => message).join("\n");
  return el(
    "td",
    { class: "concern", title },
    found.map(({ code }) => code.replaceAll("_", " ")).join(", "),
  );
}
