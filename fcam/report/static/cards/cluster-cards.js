// The two clusterings: of the jumps by amplitude, and of the stimuli by response.

import { el } from "../dom.js";
import { amplitudesFigure } from "../figures/amplitudes.js";
import { matrixFigure } from "../figures/matrix.js";
import { count, listed, probability } from "../format.js";
import { card } from "../parts/card.js";
import { figure } from "../parts/figure.js";
import { interval, partition, table } from "../parts/table.js";
import { inOrder } from "../stimuli.js";

const MOST_HISTOGRAMS = 8;

export function amplitudesCard({ name, summary, timeline, clusters }) {
  const size = hasBoth(summary, clusters) ? "third" : "half";
  const { amplitude_distributions: distributions, clusters: amplitudes } = clusters.observational;
  const title = "Sizes of the jumps";
  if (amplitudes.length === 0)
    return card({ title, size }, el("p", {}, "No jumps were found."));
  // As in the paper: the stimuli of one cluster stand together.
  const sets = clusters.posterior?.partition ?? [Object.keys(distributions.by_group)];
  const all = sets.flatMap((labels, k) =>
    inOrder(labels).map((label) => [
      label,
      distributions.by_group[label],
      sets.length > 1 && `cluster ${clusterName(k)}`,
    ]),
  );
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
      size,
      tools: plot.saveButton,
      caption: `Expected numbers of frames with a jump${which}. Amplitudes are in the units of the trace, after any compression.`,
    },
    plot.node,
    table(
      ["Size", "Amplitude", "Called frames"],
      amplitudes.map(({ cluster, amplitude, n_spikes }) => [
        String(cluster),
        interval(amplitude),
        count(n_spikes),
      ]),
    ),
  );
}

const MODELS = {
  title: "The model's clusters",
  file: "posterior-coclustering",
  caption:
    "The paper's clustering: stimuli share a cluster when one distribution of jumps accounts for both. Use it to describe this recording. Bursts or slow changes can part stimuli that do not differ.",
};
const CAUTIOUS = {
  title: "Cautious clusters",
  file: "coclustering",
  caption:
    "Stimuli are apart only where the spread between their runs bears it out. Use it to claim a difference. Together means only that none was shown.",
};

/** The preset `paper` has only the model's clusters, and an earlier release kept only one kind. */
function hasBoth({ settings }, { posterior }) {
  return settings.preset !== "paper" && posterior?.groups.length > 1;
}

export function similarityCard({ name, summary, clusters }) {
  if (hasBoth(summary, clusters))
    return [
      clustersCard(name, clusters.posterior, MODELS, "third"),
      clustersCard(name, clusters.distributional, CAUTIOUS, "third"),
    ];
  const ofModel = summary.settings.preset === "paper" || summary.counts === null;
  return clustersCard(name, clusters.distributional, ofModel ? MODELS : CAUTIOUS, "half");
}

function clusterName(k) {
  return k < 26 ? String.fromCharCode(65 + k) : String(k + 1);
}

function clustersCard(name, clusters, { title, file, caption }, size) {
  const { groups, coclustering, undecided } = clusters;
  const labels = clusters.partition.flat();
  const order = labels.map((label) => groups.indexOf(label));
  const valueAt = (row, column) => coclustering[order[row]][order[column]];
  const plot = figure({
    draw: (width) => matrixFigure(labels, valueAt, "Probability of sharing a cluster", width),
    description: `${title}: the probability that two stimuli share one`,
    fileName: `${name}-${file}`,
  });
  return card(
    { title, size, tools: plot.saveButton, caption },
    plot.node,
    el(
      "p",
      { class: "scrolling" },
      `Best grouping (probability ${probability(clusters.probability)}): `,
      partition(clusters.partition),
    ),
    undecided?.length > 0 &&
      el("p", {}, el("strong", {}, "Undecided: "), `where ${listed(undecided)} belong.`),
  );
}
