// How the neurons of a recording group the stimuli.

import { matrixFigure } from "../figures/matrix.js";
import { count, percent } from "../format.js";
import { card } from "../parts/card.js";
import { figure } from "../parts/figure.js";
import { partition, table } from "../parts/table.js";

const MOST_PARTITIONS = 20;

export function populationCards({ groups, partitions, coclustering, n_fitted }, name) {
  const plot = figure({
    draw: (width) =>
      matrixFigure(groups, (row, column) => coclustering[row][column], "Share of neurons", width),
    description: "The share of neurons in which two stimuli share a cluster",
    fileName: `${name}-coclustering`,
  });
  const rows = partitions
    .slice(0, MOST_PARTITIONS)
    .map(({ partition: clusters, n_neurons }) => [
      partition(clusters),
      count(n_neurons),
      percent(n_neurons / n_fitted, 2),
    ]);
  const which =
    partitions.length > MOST_PARTITIONS
      ? `The ${MOST_PARTITIONS} commonest of ${count(partitions.length)}. `
      : "";
  return [
    card(
      {
        title: "Groupings of the stimuli",
        half: true,
        caption: `${which}Stimuli in one box could not be told apart by the neuron's response.`,
      },
      table(["Grouping", "Neurons", "Share"], rows),
    ),
    card(
      {
        title: "Stimuli with the same response",
        half: true,
        tools: plot.saveButton,
        caption: "The share of neurons whose best grouping puts the two stimuli together.",
      },
      plot.node,
    ),
  ];
}
