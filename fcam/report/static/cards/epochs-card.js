// Each neuron's fluorescence from epoch to epoch, for drugs that stay in the bath.

import { stripsFigure } from "../figures/strips.js";
import { figureCard } from "../parts/figure-card.js";

/** Of a report's `epochs`, if it has them. */
export function epochsCard(epochs, name) {
  if (!epochs) return null;
  const factor = epochs.dff ? 100 : 1;
  const series = epochs.values.map((own) => own.map((value) => value && value * factor));
  const title = epochs.dff ? "Mean ΔF/F (%)" : "Change, in the trace's units";
  const shown = { labels: epochs.labels, series, title, names: ["A neuron"], faint: true };
  return figureCard({
    title: "Fluorescence by epoch",
    narrow: true,
    fileName: `${name}-epochs`,
    draw: (width) => stripsFigure(shown, width),
    caption: "Against the first epoch. No drift is removed.",
  });
}
