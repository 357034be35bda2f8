// All that is drawn of a recording, on its page and in report.html alike.

import { button, el, fill } from "../dom.js";
import { Timeline } from "../figures/timeline.js";
import { slot } from "../parts/card.js";
import { warningNotices } from "../parts/notices.js";
import { unitOf } from "../units.js";
import { ensembleCards, named } from "./ensemble-cards.js";
import { neuronBrowser } from "./neuron-browser.js";
import { neuronTable } from "./neuron-table.js";
import { populationResponseCards } from "./population-responses.js";
import { rasterCard } from "./raster-card.js";
import { ratesCard } from "./rates-card.js";
import { responseCards } from "./response-cards.js";

/**
 * `recording` says how it was read. `hrefOf(neuron)` gives the address of a neuron's page, where
 * there is one; otherwise `traceCardOf(neuron, timeline)` may add its trace. Call `show` with any of
 * {summary, raster, trials, responses, ensembles} as they come.
 */
export function recordingCards({ name, recording, hrefOf, traceCardOf }) {
  const known = { summary: null, raster: null, trials: [], responses: null, ensembles: [] };
  const [answer, groups] = [slot(), slot()];
  const raster = rasterCard(name);
  const browser = neuronBrowser(neuronCards, hrefOf && ((chosen) => hrefOf(neurons.get(chosen))));
  const table = neuronTable(raster.setOrder, (neuron) =>
    hrefOf
      ? el("a", { href: hrefOf(neuron) }, neuron.name)
      : neuron.status === "succeeded"
        ? button(neuron.name, () => browser.choose(neuron.name), { class: "link" })
        : neuron.name,
  );
  let [timeline, neurons] = [null, new Map()];

  function neuronCards(chosen) {
    const neuron = neurons.get(chosen);
    browser.node.dataset.neuron = chosen;
    const shared = { name: `${name}-${chosen}`, timeline };
    const spikeTimes = known.raster.neurons.find(
      (row) => row.name === chosen,
    )?.action_potential_times_s;
    return [
      neuron.tested &&
        responseCards({
          ...shared,
          neuron: neuron.tested,
          design: known.responses.design,
          spikeTimes,
        }),
      traceCardOf?.(neuron, timeline),
      !neuron.tested && ratesCard({ ...shared, unit: unitOf(neuron), rates: neuron.rates }),
      warningNotices(neuron.warnings),
    ];
  }

  function show(news) {
    Object.assign(known, news);
    if (known.responses?.design.groups.length === 0) known.responses = null;
    if (timeline === null || news.trials)
      timeline = new Timeline(
        recording,
        known.trials.length > 0 ? known.trials : known.raster.epochs,
      );
    const ensembles = named(known.ensembles);
    neurons = joined(known, ensembles);
    const context = { name, responses: known.responses, timeline, choose: browser.choose };
    if (news.raster || news.trials) raster.update(timeline, known.raster.neurons);
    table.update([...neurons.values()], known.summary.groups, known.responses?.design);
    if ("responses" in news) {
      fill(
        answer,
        known.responses && [
          warningNotices(known.responses.warnings),
          populationResponseCards(context),
        ],
      );
      browser.offer(known.responses || traceCardOf ? worthSeeing(neurons, known.responses) : []);
    }
    if (news.ensembles)
      fill(groups, ensembleCards({ ...context, ensembles, framesOf: raster.framesOf }));
  }

  return { nodes: [answer, browser.node, groups, raster.node, table.node], show };
}

/** That the fits were fast holds for all the neurons, and the findings say so once. */
function isItsOwn({ code }) {
  return code !== "approximate";
}

function joined({ summary, responses }, ensembles) {
  const neurons = new Map(
    summary.neurons.map((neuron) => [
      neuron.name,
      { ...neuron, warnings: neuron.warnings.filter(isItsOwn) },
    ]),
  );
  for (const row of responses?.neurons ?? [])
    Object.assign(neurons.get(row.name) ?? {}, { tested: row });
  for (const ensemble of ensembles) {
    for (const member of ensemble.neurons.map((own) => neurons.get(own) ?? {}))
      member.ensembles = [member.ensembles, ensemble.name].filter(Boolean).join(", ");
  }
  return neurons;
}

/** The names of the fitted neurons, the most clearly selective or responsive first. */
function worthSeeing(neurons, responses) {
  const fitted = [...neurons.values()].filter(
    ({ status, tested }) => status === "succeeded" && (tested || !responses),
  );
  const by = (value) => (a, b) => value(a.tested ?? {}) - value(b.tested ?? {});
  return fitted
    .sort(by((row) => -(row.direction_index || row.orientation_index || 0)))
    .sort(by((row) => row.responsive_p ?? 1))
    .sort(by((row) => (row.preferred ? row.selective_p : 1)))
    .map((neuron) => neuron.name);
}
