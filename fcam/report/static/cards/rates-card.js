// The rate over all the frames of each label, and its difference from one that the user picks.

import { el, fill, select } from "../dom.js";
import { ratesFigure } from "../figures/rates.js";
import { commonDecimals, duration, probability } from "../format.js";
import { figureCard } from "../parts/figure-card.js";
import { reporting } from "../parts/notices.js";
import { interval, table } from "../parts/table.js";
import { inOrder } from "../stimuli.js";
import { headlineRate } from "../units.js";

/** With `compare(label)`, which gives the rates against that reference, one can be picked. */
export function ratesCard({ name, timeline, unit, rates, compare }) {
  const rows = rowsOf(rates);
  const numbers = el("div", {}, ratesTable(rows, unit));
  const onchange = reporting(async ({ target }) => {
    const reference = rows[target.value]?.group;
    const shown = reference === undefined ? rows : rowsOf(await compare(reference));
    fill(numbers, ratesTable(shown, unit, reference));
  });
  const choices = [
    ["", "nothing"],
    ...rows.flatMap(({ group, rate }, n) => (rate ? [[n, group]] : [])),
  ];
  const caution =
    rows.length > 1 ? " To say that stimuli differ, go by the tests over trials." : "";
  return figureCard({
    title: unit.heading,
    narrow: true,
    tools:
      compare &&
      choices.length > 2 &&
      el("label", {}, "Compare with ", select(choices, { onchange })),
    fileName: `${name}-rates`,
    draw: (width) => ratesFigure(rows, unit, timeline, width),
    decorate: (node) => el("div", { class: "beside" }, node, numbers),
    caption: `Over all the frames of each label, with 95% intervals. ${unit.caveat}${caution}`,
  });
}

function rowsOf(rates) {
  return inOrder(rates, ({ group }) => group).map((own) => ({ ...own, rate: headlineRate(own) }));
}

function ratesTable(rows, unit, reference) {
  const decimals = commonDecimals(rows.map(({ rate }) => rate));
  const compared = reference !== undefined;
  const comparison = (row) => {
    if (row.group === reference) return ["reference", "", ""];
    if (!row.spike_difference_hz) return ["", "", ""];
    return [
      interval(row.spike_difference_hz, decimals),
      row.spike_rate_ratio ? interval(row.spike_rate_ratio, 2) : "",
      probability(row.spike_probability_greater),
    ];
  };
  return table(
    ["Label", unit.title, ...(compared ? ["Difference", "Ratio", "P(greater)"] : ["Observed"])],
    rows.map((row) => [
      row.group,
      row.rate ? interval(row.rate, decimals) : "no rate",
      ...(compared ? comparison(row) : [duration(row.observed_s ?? row.duration_s)]),
    ]),
  );
}
