// The rate over all the frames of each label.

import { el } from "../dom.js";
import { ratesFigure } from "../figures/rates.js";
import { commonDecimals, duration } from "../format.js";
import { figureCard } from "../parts/figure-card.js";
import { interval, table } from "../parts/table.js";
import { inOrder } from "../stimuli.js";
import { headlineRate } from "../units.js";

export function ratesCard({ name, timeline, unit, rates }) {
  const rows = inOrder(rates, ({ group }) => group).map((own) => ({
    group: own.group,
    rate: headlineRate(own),
    seconds: own.observed_s ?? own.duration_s,
  }));
  const decimals = commonDecimals(rows.map(({ rate }) => rate));
  const numbers = table(
    ["Label", unit.title, "Observed"],
    rows.map(({ group, rate, seconds }) => [
      group,
      rate ? interval(rate, decimals) : "no rate",
      duration(seconds),
    ]),
  );
  const caution =
    rows.length > 1
      ? " These rates describe the recording; whether stimuli differ is tested over trials."
      : "";
  return figureCard({
    title: unit.heading,
    narrow: true,
    fileName: `${name}-rates`,
    draw: (width) => ratesFigure(rows, unit, timeline, width),
    decorate: (node) => el("div", { class: "beside" }, node, numbers),
    caption: `Over all the frames of each label. ${unit.caveat}${caution}`,
  });
}
