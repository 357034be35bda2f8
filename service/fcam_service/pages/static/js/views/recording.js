// One batch: the whole experiment's answer, which fills in while the neurons are fitted.

import { behaviourCards } from "../../shared/cards/behaviour-cards.js";
import { epochsCard } from "../../shared/cards/epochs-card.js";
import { groupingCards } from "../../shared/cards/grouping-cards.js";
import { recordingCards } from "../../shared/cards/recording.js";
import { el, fill } from "../../shared/dom.js";
import { count, extent, fileStem, plural } from "../../shared/format.js";
import { card, slot } from "../../shared/parts/card.js";
import { signFigures } from "../../shared/parts/figure.js";
import { errorNotice, skippedNotice, warningNotices } from "../../shared/parts/notices.js";
import { findings, methodsCard } from "../../shared/parts/report.js";
import { follow, get, hasEnded, nullIfRefused } from "../api.js";
import {
  behaviourForm,
  choicesNotice,
  neuronsForm,
  trialsForm,
  watchChoices,
} from "../parts/choices.js";
import { downloadsCard } from "../parts/downloads.js";
import { deleteButton, heading, renameButton } from "../parts/heading.js";
import { progressCard, stateOf } from "../parts/progress.js";
import { origin, refitForm, refitNotice } from "../parts/refit.js";

// While the batch runs, wait this many times as long as a refresh took, so as not to slow the fits.
const REST_FACTOR = 10;
// Neurons x stimuli. Beyond it, time courses are left to each neuron's own page.
const MOST_TIME_COURSES = 30_000;

export async function showRecording(root, signal, id) {
  const path = `v1/batches/${id}`;
  const ask = (part, query = {}) => get(`${path}/${part}`, query, { signal });
  const progress = progressCard(path);
  const parts = ["top", "choices", "opening", "skipped", "behaviour", "end"];
  const places = Object.fromEntries(parts.map((part) => [part, slot()]));
  const kept = await watchChoices(path, signal);
  let [batch, cards, summary, drawn, nextRefresh] = [null, null, null, null, 0];
  for await (batch of follow(path, signal)) {
    if (cards === null) {
      const hrefOf = ({ job_id }) => `#/jobs/${job_id}`;
      cards = recordingCards({ name: fileStem(batch.name), recording: batch, hrefOf });
      const { top, choices, opening, skipped, behaviour, end } = places;
      const notices = [warningNotices(batch.warnings), skipped];
      fill(top, batchHeading(batch, path));
      // Now, since a choice that has come to leave no neuron stops the rest of the page.
      fill(choices, choicesNotice(path, { selection: kept.selection }));
      fill(root, top, choices, progress.node, opening, notices, behaviour, cards.nodes, end);
    }
    progress.update(batch);
    const due =
      batch.counts.succeeded !== drawn && performance.now() >= nextRefresh && !batch.unreachable;
    if (due || hasEnded(batch)) {
      const started = performance.now();
      const answers = await Promise.all([ask("summary"), ask("raster")]);
      [summary] = answers;
      fill(places.top, batchHeading(batch, path, summary.neurons.length));
      fill(places.skipped, skippedNotice(summary.skipped, Boolean(kept.selection)));
      signFigures(root, batch.name, summary.neurons);
      cards.show({ summary, raster: answers[1] });
      drawn = batch.counts.succeeded;
      nextRefresh = performance.now() + REST_FACTOR * (performance.now() - started);
    }
  }
  if (batch.status === "canceled")
    places.opening.before(el("p", { class: "notice" }, "This recording was canceled."));
  if (batch.status === "failed")
    places.opening.before(
      errorNotice({ message: "No neuron could be fitted. The table says why." }),
    );
  if (batch.counts.succeeded > 0)
    await showAnswer({ batch, path, ask, summary, cards, places, kept });
}

async function showAnswer({ batch, path, ask, summary, cards, places, kept }) {
  const name = fileStem(batch.name);
  const counted = summary.neurons.every(
    ({ status, counts }) => status !== "succeeded" || counts !== null,
  );
  const [stored, selection] = await Promise.all([ask("trials"), ask("selection")]);
  const nStimuli = new Set(stored.trials.map(({ label }) => label)).size;
  // With no counts and no repeats, a slow drift would pass for a response or an ensemble.
  const isTested = counted && !(batch.frame_rate_hz < 1 && stored.trials.length === nStimuli);
  const time_courses = summary.neurons.length * nStimuli <= MOST_TIME_COURSES;
  const methods = slot();
  fill(places.choices, choicesNotice(path, kept, stored, selection.left_out));
  fill(places.opening, el("p", { class: "facts" }, "Testing the responses…"));
  fill(
    places.end,
    card(
      { title: "Ask more" },
      counted && trialsForm(path, stored),
      batch.n_neurons > 1 && neuronsForm(path, selection, summary.neurons),
      counted && behaviourForm(path),
      refitForm(path, batch.name),
    ),
    downloadsCard(batch, counted, kept),
    methods,
    summary.groups.length > 1 && [el("h2", {}, "The fit in detail"), groupingCards(summary, name)],
  );

  async function showResponses() {
    const responses = isTested
      ? await ask("responses", { time_courses }).catch(nullIfRefused)
      : null;
    cards.show({ trials: stored.trials, responses, ensembles: [] });
    if (responses && summary.neurons.length > 1)
      cards.show({ ensembles: (await ask("ensembles")).ensembles });
  }

  async function showWords() {
    const report = await ask("report");
    const epochs = epochsCard(report.epochs, name);
    fill(places.opening, findings(report), epochs, !counted && refitNotice(path));
    fill(methods, methodsCard(report));
  }

  async function showTuning() {
    fill(places.behaviour, behaviourCards({ name, tuning: await ask("tuning") }));
  }

  await Promise.all([showResponses(), showWords(), kept.behaviour && showTuning()]);
}

/** Until `nChosen` is known and the batch has ended it is drawn again, so it offers no editing. */
function batchHeading(batch, path, nChosen) {
  const all = plural(batch.n_neurons, "neuron");
  const facts = [
    nChosen < batch.n_neurons ? `${count(nChosen)} of ${all}` : all,
    extent(batch.n_frames, batch.frame_rate_hz),
    hasEnded(batch) && batch.counts.succeeded < batch.counts.total && stateOf(batch),
    origin(batch),
  ];
  const tools = [
    nChosen > 0 && hasEnded(batch) && renameButton(path, batch.name),
    deleteButton(path, "recording"),
  ];
  return heading(batch.name ?? "Unnamed recording", facts, tools);
}
