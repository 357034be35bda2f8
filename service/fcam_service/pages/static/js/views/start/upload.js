// A chosen recording: how the service reads it under the current options, and the Run button.

import { button, el, fill } from "../../../shared/dom.js";
import { plural } from "../../../shared/format.js";
import { card, slot } from "../../../shared/parts/card.js";
import { errorNotice } from "../../../shared/parts/notices.js";
import { get, post } from "../../api.js";
import { optionsForm } from "./options-form.js";
import { describeReading, previewCard } from "./reading.js";

export function uploadCards({ parts, events }) {
  const form = optionsForm(events, inspect);
  const reading = el("div", { class: "reading", "aria-live": "polite" });
  const preview = slot();
  const run = button("Run", submit, { class: "primary" });
  let inspecting = new AbortController();

  function body() {
    const data = new FormData();
    data.append("options", JSON.stringify(form.options()));
    for (const { file, path } of parts) data.append("file", file, path);
    if (form.events()) data.append("events", form.events());
    return data;
  }

  function complain(error) {
    if (error.name === "AbortError") return;
    fill(reading, errorNotice(error));
    fill(preview);
    form.point(error.errors);
  }

  async function inspect() {
    inspecting.abort();
    inspecting = new AbortController();
    fill(reading, el("p", { class: "facts" }, "Reading…"), el("progress"));
    try {
      const read = await post("v1/inspect", body(), { signal: inspecting.signal });
      fill(reading, describeReading(read));
      fill(preview, read.overview && previewCard(read));
      form.point([]);
    } catch (error) {
      complain(error);
    }
  }

  async function submit() {
    inspecting.abort();
    run.disabled = true;
    fill(reading, el("p", { class: "facts" }, "Sending…"), el("progress"));
    try {
      await openBatch(await post("v1/batches", body()));
    } catch (error) {
      complain(error);
      run.disabled = false;
    }
  }

  inspect();
  const title =
    parts.length > 3 ? plural(parts.length, "file") : parts.map(({ path }) => path).join(", ");
  return [
    card({ title, size: "half" }, form.node, el("p", {}, run)),
    card({ title: "How it was read", size: "half" }, reading),
    preview,
  ];
}

/** A recording of one neuron opens as that neuron. */
export async function openBatch({ id, n_neurons }) {
  const [job] = n_neurons === 1 ? (await get("v1/jobs", { batch_id: id })).items : [];
  location.hash = job ? `#/jobs/${job.id}` : `#/batches/${id}`;
}
