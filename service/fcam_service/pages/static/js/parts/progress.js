// The progress of a job or batch, with its Cancel button.

import { button, el } from "../../shared/dom.js";
import { count, plural } from "../../shared/format.js";
import { reporting } from "../../shared/parts/notices.js";
import { hasEnded, post } from "../api.js";

const STAGES = {
  compiling:
    "Compiling the sampler. This happens once after an installation, and takes about a minute.",
  sampling: "Sampling",
  summarising: "Summarising",
};

export function progressCard(path) {
  const status = el("span", { role: "status" });
  const bar = el("progress", { max: 1, value: 0, "aria-label": "Progress" });
  const cancel = button(
    "Cancel",
    reporting(() => post(`${path}/cancel`)),
  );
  const node = el(
    "section",
    { class: "card progress", hidden: true },
    el("header", {}, status, cancel),
    bar,
  );
  const update = (state) => {
    node.hidden = hasEnded(state);
    bar.value = state.progress;
    status.textContent = describe(state);
  };
  return { node, update };
}

/** A batch has succeeded once one neuron has, which says too little. */
export function stateOf({ status, counts }) {
  if (!counts || status === "queued" || counts.succeeded === counts.total) return status;
  const fitted = `${count(counts.succeeded)} of ${count(counts.total)} fitted`;
  if (status === "running") return `Running, ${fitted}`;
  return counts.canceled > 0 ? `Canceled, ${fitted}` : `${fitted}, ${count(counts.failed)} failed`;
}

function describe({ unreachable, status, stage, counts }) {
  if (unreachable)
    return "The service does not answer. The work is kept, and goes on when it is back.";
  if (status === "queued") return "Waiting for a worker";
  if (!counts || stage === "compiling") return STAGES[stage] ?? "Starting";
  return `${count(counts.total - counts.queued - counts.running)} of ${plural(counts.total, "neuron")} done`;
}
