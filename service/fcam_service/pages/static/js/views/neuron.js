// One job: its progress, and then all that was found about the neuron.

import { amplitudesCard, similarityCard } from "../../shared/cards/cluster-cards.js";
import { chainsCard, parametersCard } from "../../shared/cards/fit-cards.js";
import { ratesCard } from "../../shared/cards/rates-card.js";
import { traceCard } from "../../shared/cards/trace-card.js";
import { el, fill } from "../../shared/dom.js";
import { withGaps } from "../../shared/figures/series.js";
import { Timeline } from "../../shared/figures/timeline.js";
import { extent, plural } from "../../shared/format.js";
import { errorNotice, warningNotices } from "../../shared/parts/notices.js";
import { findings, methodsCard } from "../../shared/parts/report.js";
import { follow, get } from "../api.js";
import { downloadsCard } from "../parts/downloads.js";
import { deleteButton, heading } from "../parts/heading.js";
import { progressCard } from "../parts/progress.js";

const PARTS = [
  "result",
  "report",
  "epochs",
  "spikes",
  "pps",
  "calcium",
  "firing-rates",
  "clusters",
  "diagnostics",
];

export async function showNeuron(root, signal, id) {
  const path = `v1/jobs/${id}`;
  const progress = progressCard(path);
  let job;
  for await (job of follow(path, signal)) {
    if (!progress.node.isConnected) fill(root, jobHeading(job, path), progress.node);
    progress.update(job);
  }
  if (job.status === "succeeded") {
    const loading = el("p", { class: "facts" }, "Loading the results…");
    root.append(loading);
    fill(root, await results(job, path, signal).finally(() => loading.remove()));
  } else if (job.status === "canceled") {
    root.append(el("p", { class: "notice" }, "This job was canceled."));
  } else {
    root.append(errorNotice(job.error));
  }
}

async function results(job, path, signal) {
  const answers = await Promise.all(PARTS.map((part) => get(`${path}/${part}`, {}, { signal })));
  const [
    summary,
    report,
    epochs,
    calls,
    { pps },
    { trace, calcium },
    rates,
    clusters,
    diagnostics,
  ] = answers;
  const batch = job.batch_id && (await get(`v1/batches/${job.batch_id}`, {}, { signal }));
  // The page of a recording with one neuron is this one, so its warnings and downloads belong here.
  const alone = batch?.n_neurons === 1;
  const warnings = new Map(
    [...(alone ? batch.warnings : []), ...summary.warnings].map((one) => [one.message, one]),
  );
  const timeline = new Timeline({ ...summary, ...epochs });
  const frames = { trace: withGaps(trace), calcium: withGaps(calcium), pps: withGaps(pps) };
  const neuron = {
    ask: (part, query) => get(`${path}/${part}`, query),
    name: job.name ?? "neuron",
    summary,
    timeline,
    frames,
    calls,
    rates,
    clusters,
    diagnostics,
  };
  const facts = [
    batch?.name,
    extent(summary.n_frames, summary.frame_rate_hz),
    summary.n_missing > 0 && plural(summary.n_missing, "missing frame"),
    summary.converged ? "converged" : "not converged",
  ];
  return [
    jobHeading(job, path, facts),
    findings(report),
    warningNotices([...warnings.values()]),
    traceCard(neuron),
    alone && downloadsCard(batch),
    ratesCard(neuron),
    amplitudesCard(neuron),
    epochs.groups.length > 1 && similarityCard(neuron),
    parametersCard(neuron),
    chainsCard(neuron),
    methodsCard(report),
  ];
}

function jobHeading(job, path, facts = []) {
  const tool = job.batch_id
    ? el("a", { class: "button", href: `#/batches/${job.batch_id}` }, "Whole recording")
    : deleteButton(path, "job");
  return heading(job.name ?? "Unnamed neuron", facts.filter(Boolean).join(" · "), tool);
}
