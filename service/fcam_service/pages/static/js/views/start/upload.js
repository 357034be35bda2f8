// A chosen recording: how the service reads it under the current options, and the Run button.

import { button, el, fill } from "../../../shared/dom.js";
import { previewFigure } from "../../../shared/figures/preview.js";
import { count, extent, listed, plural } from "../../../shared/format.js";
import { card } from "../../../shared/parts/card.js";
import { figure } from "../../../shared/parts/figure.js";
import { errorNotice, skippedNotice, warningNotices } from "../../../shared/parts/notices.js";
import { get, post } from "../../api.js";
import { optionsForm } from "./options-form.js";

const MOST_PREVIEWS = 6;

export function uploadCards({ parts, events }) {
  const form = optionsForm(events, inspect);
  const reading = el("div", { class: "reading", "aria-live": "polite" });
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
    form.point(error.errors ?? []);
  }

  async function inspect() {
    inspecting.abort();
    inspecting = new AbortController();
    fill(reading, el("p", { class: "facts" }, "Reading…"), el("progress"));
    try {
      fill(reading, describe(await post("v1/inspect", body(), { signal: inspecting.signal })));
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
    card({ title, half: true }, form.node, el("p", {}, run)),
    card({ title: "How it was read", half: true }, reading),
  ];
}

/** A recording of one neuron opens as that neuron. */
export async function openBatch({ id, n_neurons }) {
  const [job] = n_neurons === 1 ? (await get("v1/jobs", { batch_id: id })).items : [];
  location.hash = job ? `#/jobs/${job.id}` : `#/batches/${id}`;
}

function describe({
  format,
  n_neurons,
  n_frames,
  frame_rate_hz,
  groups,
  names,
  preview,
  notes,
  skipped,
  warnings,
}) {
  const facts = [
    ["Format", format],
    ["Neurons", count(n_neurons)],
    ["Length", extent(n_frames, frame_rate_hz)],
    ["Stimuli", groups.length > 1 ? listed(groups) : "No labels: all frames form one group"],
  ];
  const plot = figure({
    draw: (width) => previewFigure(names, preview.slice(0, MOST_PREVIEWS), width),
    description: "The start of the first traces",
  });
  return [
    el(
      "dl",
      {},
      facts.map(([term, value]) => [el("dt", {}, term), el("dd", {}, value)]),
    ),
    notes.length > 0 && el("p", { class: "facts" }, notes.join(" ")),
    warningNotices(warnings),
    skippedNotice(skipped),
    plot.node,
  ];
}
