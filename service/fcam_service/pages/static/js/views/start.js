// The first page: drop a recording or try an example, and find earlier work.

import { button, el, fill } from "../../shared/dom.js";
import { slot } from "../../shared/parts/card.js";
import { reporting } from "../../shared/parts/notices.js";
import { get, post, request, sendJson } from "../api.js";
import { dropZone } from "./start/drop-zone.js";
import { recentCards } from "./start/recent.js";
import { openBatch, uploadCards } from "./start/upload.js";

export async function showStart(root, signal) {
  const upload = slot();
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
    dropZone(
      (chosen) => fill(upload, uploadCards(chosen)).scrollIntoView({ block: "start" }),
      signal,
    ),
    el(
      "p",
      { class: "examples" },
      "No data at hand? ",
      button("Run an example neuron", reporting(runExampleNeuron)),
      button("Run an example recording", reporting(runExampleRecording)),
    ),
    upload,
  );
  root.append(...(await recentCards(signal)));
}

async function runExampleNeuron() {
  const job = await sendJson("POST", "v1/jobs", await get("example.json"));
  location.hash = `#/jobs/${job.id}`;
}

async function runExampleRecording() {
  const form = new FormData();
  form.append("file", await (await request("example-gratings.csv")).blob(), "example-gratings.csv");
  form.append("options", JSON.stringify({ name: "Simulated recording" }));
  await openBatch(await post("v1/batches", form));
}
