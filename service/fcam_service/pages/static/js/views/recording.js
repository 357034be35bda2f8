// One batch: the whole experiment's answer, which fills in while the neurons are fitted.

import { neuronTable } from "../../shared/cards/neuron-table.js";
import { populationCards } from "../../shared/cards/population-cards.js";
import { rasterCard } from "../../shared/cards/raster-card.js";
import { el, fill } from "../../shared/dom.js";
import { extent, plural } from "../../shared/format.js";
import { slot } from "../../shared/parts/card.js";
import { errorNotice, skippedNotice, warningNotices } from "../../shared/parts/notices.js";
import { findings, methodsCard } from "../../shared/parts/report.js";
import { follow, get, hasEnded } from "../api.js";
import { downloadsCard, fileStem } from "../parts/downloads.js";
import { deleteButton, heading } from "../parts/heading.js";
import { progressCard } from "../parts/progress.js";

// While the batch runs, wait this many times as long as a refresh took, so as not to slow the fits.
const REST_FACTOR = 10;

export async function showRecording(root, signal, id) {
  const path = `v1/batches/${id}`;
  const progress = progressCard(path);
  const [opening, downloads, closing] = [slot(), slot(), slot()];
  let [batch, live, drawn, nextRefresh] = [null, null, null, 0];
  for await (batch of follow(path, signal)) {
    if (live === null) {
      live = liveResults(path, fileStem(batch), signal);
      const notices = [warningNotices(batch.warnings), skippedNotice(batch.skipped)];
      fill(
        root,
        batchHeading(batch, path),
        progress.node,
        opening,
        notices,
        downloads,
        live.nodes,
        closing,
      );
    }
    progress.update(batch);
    const due =
      batch.counts.succeeded !== drawn && performance.now() >= nextRefresh && !batch.unreachable;
    if (due || hasEnded(batch)) {
      const started = performance.now();
      await live.refresh();
      drawn = batch.counts.succeeded;
      nextRefresh = performance.now() + REST_FACTOR * (performance.now() - started);
    }
  }
  if (batch.status === "canceled")
    opening.append(el("p", { class: "notice" }, "This recording was canceled."));
  if (batch.status === "failed")
    opening.append(errorNotice({ message: "No neuron could be fitted. The table says why." }));
  if (batch.counts.succeeded > 0) {
    const report = await get(`${path}/report`, {}, { signal });
    opening.append(findings(report));
    fill(downloads, downloadsCard(batch));
    fill(closing, methodsCard(report));
  }
}

function liveResults(path, name, signal) {
  const raster = rasterCard(name);
  const table = neuronTable(raster.setOrder);
  const population = slot();
  const refresh = async () => {
    const [summary, spikes] = await Promise.all(
      ["summary", "raster"].map((part) => get(`${path}/${part}`, {}, { signal })),
    );
    raster.update(summary.groups, spikes);
    table.update(summary);
    fill(
      population,
      summary.groups.length > 1 && summary.n_fitted > 0 && populationCards(summary, name),
    );
  };
  return { nodes: [raster.node, table.node, population], refresh };
}

function batchHeading(batch, path) {
  const facts = `${plural(batch.n_neurons, "neuron")} · ${extent(batch.n_frames, batch.frame_rate_hz)}`;
  return heading(batch.name ?? "Unnamed recording", facts, deleteButton(path, "recording"));
}
