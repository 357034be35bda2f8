// One batch: the whole experiment's answer, which fills in while the neurons are fitted.

import { follow, get, hasEnded } from "../api.js";
import { el, fill } from "../dom.js";
import { extent, plural } from "../format.js";
import { card } from "../parts/card.js";
import { downloadButton } from "../parts/downloads.js";
import { deleteButton, heading } from "../parts/heading.js";
import { errorNotice, skippedNotice, warningNotices } from "../parts/notices.js";
import { progressCard } from "../parts/progress.js";
import { findings, methodsCard } from "../parts/report.js";
import { neuronTable } from "./recording/neuron-table.js";
import { populationCards } from "./recording/population-cards.js";
import { rasterCard } from "./recording/raster-card.js";

const EXPORTS = [
  ["Rates (CSV)", "format=csv&table=rates", "-rates.csv"],
  ["Spikes (CSV)", "format=csv&table=spikes", "-spikes.csv"],
  ["NumPy", "format=npz", ".npz"],
  ["MATLAB", "format=mat", ".mat"],
  ["NWB", "format=nwb", ".nwb"],
];

// While the batch runs, wait this many times as long as a refresh took, so as not to slow the fits.
const REST_FACTOR = 10;

export async function showRecording(root, signal, id) {
  const path = `v1/batches/${id}`;
  const progress = progressCard(path);
  const [opening, closing] = [el("div", { class: "view" }), el("div", { class: "view" })];
  let [batch, live, drawn, nextRefresh] = [null, null, null, 0];
  for await (batch of follow(path, signal)) {
    if (live === null) {
      live = liveResults(path, nameOf(batch), signal);
      fill(root, batchHeading(batch, path), progress.node, opening, warningNotices(batch.warnings), skippedNotice(batch.skipped), live.nodes, closing);
    }
    progress.update(batch);
    const due = batch.counts.succeeded !== drawn && performance.now() >= nextRefresh && !batch.unreachable;
    if (due || hasEnded(batch)) {
      const started = performance.now();
      await live.refresh();
      drawn = batch.counts.succeeded;
      nextRefresh = performance.now() + REST_FACTOR * (performance.now() - started);
    }
  }
  if (batch.status === "canceled") opening.append(el("p", { class: "notice" }, "This recording was canceled."));
  if (batch.status === "failed") opening.append(errorNotice({ message: "No neuron could be fitted. The table says why." }));
  if (batch.counts.succeeded > 0) {
    const report = await get(`${path}/report`, {}, { signal });
    opening.append(findings(report), downloads(path, nameOf(batch)));
    fill(closing, methodsCard(report));
  }
}

function liveResults(path, name, signal) {
  const raster = rasterCard(name);
  const table = neuronTable(raster.setOrder);
  const population = el("div", { class: "view" });
  const refresh = async () => {
    const [summary, spikes] = await Promise.all(["summary", "raster"].map((part) => get(`${path}/${part}`, {}, { signal })));
    raster.update(summary.groups, spikes);
    table.update(summary);
    fill(population, summary.groups.length > 1 && summary.n_fitted > 0 && populationCards(summary, name));
  };
  return { nodes: [raster.node, table.node, population], refresh };
}

function batchHeading(batch, path) {
  const facts = `${plural(batch.n_neurons, "neuron")} · ${extent(batch.n_frames, batch.frame_rate_hz)}`;
  return heading(batch.name ?? "Unnamed recording", facts, deleteButton(path, "recording"));
}

function downloads(path, name) {
  const buttons = EXPORTS.map(([label, query, ending]) => downloadButton(label, `${path}/export?${query}`, name + ending));
  return card({ title: "Download", tools: buttons });
}

function nameOf(batch) {
  return (batch.name ?? "recording").replace(/\.\w{1,5}$/, "");
}
