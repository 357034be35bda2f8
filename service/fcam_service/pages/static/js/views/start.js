// The first page: drop a recording or try an example, and find earlier work.

import { button, el, fill } from "../../shared/dom.js";
import { reporting } from "../../shared/parts/notices.js";
import { get, request, sendJson, upload } from "../api.js";
import { dropZone } from "./start/drop-zone.js";
import { recentCard } from "./start/recent.js";
import { openBatch, uploadCards } from "./start/upload.js";

export async function showStart(root, signal) {
  const chosen = uploadCards();
  const add = (found, role) => {
    chosen.add(found, role);
    chosen.node.scrollIntoView({ block: "start" });
  };
  fill(
    root,
    el(
      "header",
      { class: "welcome" },
      el("h1", {}, "From calcium traces to responses"),
      el(
        "p",
        { class: "facts" },
        "Action potentials and firing rates with intervals, and which neurons respond to what, tested over trials.",
      ),
    ),
    dropZone(add, signal),
    examples(),
    chosen.node,
  );
  root.append(await recentCard(signal));
}

function examples() {
  const progress = el("progress", { hidden: true, "aria-label": "Sending the example" });
  const busy = (isBusy) => {
    progress.hidden = !isBusy;
    for (const each of buttons) each.disabled = isBusy;
  };
  const once = (run) =>
    reporting(async () => {
      busy(true);
      await run().catch((error) => {
        busy(false);
        throw error;
      });
    });
  const buttons = [
    button("Run an example neuron", once(runExampleNeuron)),
    button("Run an example recording", once(runExampleRecording)),
  ];
  return el("p", { class: "examples" }, "No data at hand? ", buttons, progress);
}

async function runExampleNeuron() {
  const job = await sendJson("POST", "v1/jobs", await get("example.json"));
  location.hash = `#/jobs/${job.id}`;
}

async function runExampleRecording() {
  const name = "example-gratings.csv";
  const parts = [["file", await (await request(name)).blob(), name]];
  await openBatch(await upload("v1/batches", { name: "Simulated recording" }, parts));
}
