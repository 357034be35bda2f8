// A chosen recording: how the service reads it under the current options, and the Run button.

import { button, el, fill } from "../../../shared/dom.js";
import { card, slot } from "../../../shared/parts/card.js";
import { errorNotice } from "../../../shared/parts/notices.js";
import { get, upload } from "../../api.js";
import { showAgain } from "../../parts/choices.js";
import { pointAt, setValue, wantedValue } from "../../parts/fields.js";
import { fileList } from "./files.js";
import { neuronPicker } from "./neuron-picker.js";
import { optionsForm } from "./options-form.js";
import { describeReading, previewCard } from "./reading.js";

const FEWEST_SHARING = 3;

// What was typed lies in the history, so Back and a reload find it. The files last until a reload.
const filesByDraft = new Map();

/** `add(found, role)` takes files, now or later. */
export function uploadCards() {
  const draft = history.state?.draft ?? { id: Math.random(), values: [] };
  filesByDraft.set(draft.id, filesByDraft.get(draft.id) ?? []);
  const files = fileList(filesByDraft.get(draft.id), inspect);
  const form = optionsForm(inspect, (log) => files.add([log], "stimuli"));
  const picker = neuronPicker();
  const inputs = [...form.inputs, picker.field.input];
  const reading = el("div", { class: "reading", "aria-live": "polite" });
  const [node, preview] = [slot(), slot()];
  const run = button("Run", submit, { class: "primary" });
  let inspecting = new AbortController();

  function remember() {
    history.replaceState({ draft: { ...draft, values: inputs.map(wantedValue) } }, "");
  }

  function startOver() {
    history.replaceState(null, "");
    showAgain();
  }

  function send(path, options, how) {
    const traces = files.having("traces", "times");
    if (traces.length === 0) throw new Error("Add the traces, or set a file's role to “Traces”.");
    const [log, ...otherLogs] = files.having("stimuli");
    const events = log?.file ?? form.typedLog();
    const parts = [...traces, ...otherLogs].map(({ file, path: name }) => ["file", file, name]);
    return upload(path, options, events ? [...parts, ["events", events]] : parts, how);
  }

  function complain(error) {
    if (error.name === "AbortError") return;
    fill(reading, errorNotice(error));
    fill(preview);
    pointAt([...form.fields, picker.field], error.errors);
  }

  /** Of all the neurons, so that each can be ticked. */
  async function read() {
    const options = form.options();
    if (options.calibration === "shared") delete options.calibration;
    return send("v1/inspect", options, { signal: inspecting.signal });
  }

  let latest = null;
  async function inspect() {
    inspecting.abort();
    [inspecting, latest] = [new AbortController(), null];
    node.hidden = filesByDraft.get(draft.id).length === 0;
    if (node.hidden) return;
    remember();
    form.useLogs(files.having("stimuli"));
    fill(reading, el("p", { class: "facts" }, "Reading…"), el("progress"));
    try {
      const found = await read();
      if (files.learnFrom(found.notes)) return;
      picker.show((latest = found));
      fill(reading, describeReading(found));
      fill(preview, found.overview && previewCard(found));
      pointAt(form.fields);
    } catch (error) {
      complain(error);
    }
  }

  async function submit() {
    run.disabled = true;
    try {
      const found = latest ?? (await read());
      picker.show(found);
      const options = form.options();
      options.neurons = picker.chosen() ?? options.neurons;
      const nNeurons = options.neurons?.length ?? found.n_neurons;
      if (options.calibration === "shared" && nNeurons < FEWEST_SHARING) delete options.calibration;
      inspecting.abort();
      fill(reading, el("p", { class: "facts" }, "Sending…"), el("progress"));
      await openBatch(await send("v1/batches", options));
    } catch (error) {
      complain(error);
      run.disabled = false;
    }
  }

  fill(
    node,
    card(
      { title: "Files", tools: button("Start over", startOver), size: "half" },
      files.node,
      form.node,
      el("p", {}, run),
    ),
    card({ title: "How it was read", size: "half" }, reading),
    preview,
    picker.node,
  );
  draft.values.forEach((value, n) => {
    setValue(inputs[n], value);
    inputs[n].dispatchEvent(new Event("change")); // which shows the fields that depend on it
  });
  node.addEventListener("input", remember);
  inspect();
  return { node, add: files.add };
}

/** A recording of one neuron opens as that neuron. */
export async function openBatch({ id, n_neurons }) {
  const [job] = n_neurons === 1 ? (await get("v1/jobs", { batch_id: id })).items : [];
  location.hash = job ? `#/jobs/${job.id}` : `#/batches/${id}`;
}
