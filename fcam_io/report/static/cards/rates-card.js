// Firing rates by stimulus, and their differences from one that the user picks.

import { el, fill, select } from "../dom.js";
import { firingRate, ratesFigure } from "../figures/rates.js";
import { count, duration, probability } from "../format.js";
import { card } from "../parts/card.js";
import { figure } from "../parts/figure.js";
import { reporting } from "../parts/notices.js";
import { hertz, table } from "../parts/table.js";

export function ratesCard({ ask, name, timeline, rates }) {
  const plot = figure({
    draw: (width) => ratesFigure(rates.groups, timeline.colours, width),
    description: "Firing rates by stimulus, with 95% intervals",
    fileName: `${name}-rates`,
  });
  const numbers = el("div", {}, ratesTable(rates));
  const compare = async ({ target }) => {
    const reference = rates.groups[target.value]?.group;
    const query = reference === undefined ? {} : { reference };
    fill(numbers, ratesTable(await ask("firing-rates", query)));
  };
  const choices = [
    ["", "nothing"],
    ...rates.groups.map(({ group }, position) => [position, group]),
  ];
  return card(
    {
      title: "Firing rates",
      tools: [
        rates.groups.length > 1 &&
          el("label", {}, "Compare with ", select(choices, { onchange: reporting(compare) })),
        plot.saveButton,
      ],
      caption:
        "The firing rate counts every possible spike by its probability. Its 95% interval also " +
        "allows for chance in how many fell in the time observed, so compare stimuli by it. " +
        "The rate of called spikes is a cautious figure that leaves out the doubtful ones.",
    },
    el("div", { class: "beside" }, plot.node, numbers),
  );
}

function ratesTable({ groups, reference }) {
  const compared = reference !== null;
  const lastCells = (rate) => {
    if (!compared) return [hertz(rate.detected_rate_hz)];
    return rate.group === reference
      ? ["reference", ""]
      : [hertz(rate.difference_hz), probability(rate.probability_greater)];
  };
  return table(
    [
      "Stimulus",
      "Time",
      "Spikes",
      "Firing rate (Hz)",
      ...(compared ? ["Difference (Hz)", "P(greater)"] : ["Called spikes (Hz)"]),
    ],
    groups.map((rate) => [
      rate.group,
      duration(rate.duration_s),
      count(rate.n_spikes),
      hertz(firingRate(rate)),
      ...lastCells(rate),
    ]),
  );
}
