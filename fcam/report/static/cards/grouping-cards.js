// How the model's clustering groups the stimuli, over the neurons of a recording.

import { matrixFigure } from "../figures/matrix.js";
import { count, shareOf } from "../format.js";
import { card } from "../parts/card.js";
import { figure } from "../parts/figure.js";
import { partition, table } from "../parts/table.js";
import { inOrder } from "../stimuli.js";

const MOST_PARTITIONS = 20;

export function groupingCards({ groups, partitions, coclustering, n_fitted }, name) {
  const labels = inOrder(groups);
  const order = labels.map((label) => groups.indexOf(label));
  const plot = figure({
    draw: (width) =>
      matrixFigure(
        labels,
        (row, column) => coclustering[order[row]][order[column]],
        "Share of neurons",
        width,
      ),
    description: "The share of neurons in which two stimuli share a cluster",
    fileName: `${name}-coclustering`,
  });
  const rows = partitions
    .slice(0, MOST_PARTITIONS)
    .map(({ partition: clusters, n_neurons }) => [
      partition(clusters),
      count(n_neurons),
      shareOf(n_neurons, n_fitted),
    ]);
  const which =
    partitions.length > MOST_PARTITIONS
      ? `The ${MOST_PARTITIONS} commonest of ${count(partitions.length)}. `
      : "";
  return [
    card(
      {
        title: "Groupings of the stimuli",
        size: "half",
        caption: `${which}Stimuli are apart where a difference was shown, so those in one box need not be alike. Each neuron's page also has the model's own clusters.`,
      },
      table(["Grouping", "Neurons", "Share"], rows),
    ),
    card(
      {
        title: "Stimuli in one cluster",
        size: "half",
        tools: plot.saveButton,
        caption: "The share of neurons whose best grouping puts the two stimuli together.",
      },
      plot.node,
    ),
  ];
}
