// The two clusterings: of the jumps by amplitude, and of the stimuli by response.

import { el } from "../dom.js";
import { amplitudesFigure } from "../figures/amplitudes.js";
import { matrixFigure } from "../figures/matrix.js";
import { count, probability } from "../format.js";
import { card } from "../parts/card.js";
import { figure } from "../parts/figure.js";
import { interval, partition, table } from "../parts/table.js";
import { inOrder } from "../stimuli.js";

const MOST_HISTOGRAMS = 8;

export function amplitudesCard({ name, timeline, clusters }) {
  const { amplitude_distributions: distributions, clusters: amplitudes } = clusters.observational;
  const title = "Sizes of the jumps";
  if (amplitudes.length === 0)
    return card({ title, size: "half" }, el("p", {}, "No jumps were found."));
  const all = inOrder(Object.entries(distributions.by_group), ([label]) => label);
  const total = ([, counts]) => counts.reduce((sum, n) => sum + n, 0);
  const busiest = new Set(all.toSorted((a, b) => total(b) - total(a)).slice(0, MOST_HISTOGRAMS));
  const plot = figure({
    draw: (width) =>
      amplitudesFigure(
        distributions.bin_edges,
        all.filter((row) => busiest.has(row)),
        timeline.colours,
        width,
      ),
    description: "Histograms of the jumps' amplitudes by stimulus",
    fileName: `${name}-amplitudes`,
  });
  const which =
    all.length > MOST_HISTOGRAMS ? `, for the ${MOST_HISTOGRAMS} stimuli with the most` : "";
  return card(
    {
      title,
      size: "half",
      tools: plot.saveButton,
      caption: `Expected numbers of frames with a jump${which}. Amplitudes are in the units of the trace, after any compression.`,
    },
    plot.node,
    table(
      ["Cluster", "Amplitude", "Called frames"],
      amplitudes.map(({ cluster, amplitude, n_spikes }) => [
        String(cluster),
        interval(amplitude),
        count(n_spikes),
      ]),
    ),
  );
}

export function similarityCard({ name, clusters: { distributional } }) {
  const { groups, coclustering } = distributional;
  const order = distributional.partition.flat().map((label) => groups.indexOf(label));
  const valueAt = (row, column) => coclustering[order[row]][order[column]];
  const plot = figure({
    draw: (width) =>
      matrixFigure(
        distributional.partition.flat(),
        valueAt,
        "Probability of sharing a cluster",
        width,
      ),
    description: "The probability that two stimuli share a cluster",
    fileName: `${name}-coclustering`,
  });
  return card(
    {
      title: "Stimuli in one cluster",
      size: "half",
      tools: plot.saveButton,
      caption:
        "The model's clustering of the frames: stimuli share a cluster when one distribution of jumps accounts for both. It is no test over trials, and together does not mean alike.",
    },
    plot.node,
    el(
      "p",
      { class: "scrolling" },
      `Best grouping (probability ${probability(distributional.probability)}): `,
      partition(distributional.partition),
    ),
  );
}
