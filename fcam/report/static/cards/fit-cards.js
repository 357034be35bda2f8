// How the fit went: the calcium model's parameters, and the chains.

import { el } from "../dom.js";
import { chainsFigure } from "../figures/chains.js";
import { duration, plural } from "../format.js";
import { card } from "../parts/card.js";
import { TWO_COLUMNS_MM, figure } from "../parts/figure.js";
import { interval, table } from "../parts/table.js";

const NAMES = {
  unit_amplitude: "Peak of one action potential",
  rise_time_s: "Rise time (s)",
  gamma: "Calcium left after a frame (gamma)",
  decay_time_s: "Decay time (s)",
  slow_decay_time_s: "Slower decay time (s)",
  slow_share: "Share that decays slowly",
  baseline: "Baseline",
  sigma2: "Noise variance (sigma2)",
  tau2: "Calcium variance (tau2)",
  n_spikes: "Frames with a jump",
  n_action_potentials: "Action potentials",
};

export function parametersCard({ summary }) {
  const rows = Object.entries(summary.parameters)
    .filter(([, estimate]) => estimate !== null)
    .map(([name, estimate]) => [NAMES[name] ?? name, interval(estimate)]);
  const steps = summary.preprocessing.map(({ detail }) => detail).join(" ");
  return card(
    { title: "Calcium model" },
    el(
      "div",
      { class: "beside" },
      table(["Parameter", "Mean (95% interval)"], rows),
      el(
        "div",
        {},
        el("h3", {}, "Before the fit"),
        el("p", {}, steps || "The trace was fitted as it came."),
      ),
    ),
  );
}

export function chainsCard({ name, summary, diagnostics }) {
  const panels = Object.entries(diagnostics.parameters).map(([key, chains]) => [
    NAMES[key] ?? key,
    chains,
  ]);
  const plot = figure({
    draw: (width) => chainsFigure(panels, width),
    description: "The draws of each chain",
    fileName: `${name}-chains`,
    printWidthMm: TWO_COLUMNS_MM,
  });
  const { iterations, sampling_s } = summary.timing;
  const caption = `${plural(iterations, "iteration")} in ${duration(sampling_s)}. Chains that have converged overlap and show no trend. The Monte Carlo error is how far the mean would move with another seed.`;
  return card({ title: "Chains", tools: plot.saveButton, caption }, plot.node);
}
