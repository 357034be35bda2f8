// One batch: the whole experiment's answer, which fills in while the neurons are fitted.

import { epochsCard } from "../../shared/cards/epochs-card.js";
import { groupingCards } from "../../shared/cards/grouping-cards.js";
import { recordingCards } from "../../shared/cards/recording.js";
import { el, fill } from "../../shared/dom.js";
import { extent, fileStem, plural } from "../../shared/format.js";
import { card, slot } from "../../shared/parts/card.js";
import { errorNotice, skippedNotice, warningNotices } from "../../shared/parts/notices.js";
import { findings, methodsCard } from "../../shared/parts/report.js";
import { follow, get, hasEnded, nullIfRefused } from "../api.js";
import { downloadsCard } from "../parts/downloads.js";
import { deleteButton, heading, refitNotice } from "../parts/heading.js";
import { progressCard } from "../parts/progress.js";
import { behaviourForm, neuronsForm, refitForm, trialsForm } from "../parts/questions.js";

// While the batch runs, wait this many times as long as a refresh took, so as not to slow the fits.
const REST_FACTOR = 10;
// Neurons x stimuli. Beyond it, time courses are left to each neuron's own page.
const MOST_TIME_COURSES = 30_000;

export async function showRecording(root, signal, id) {
  const path = `v1/batches/${id}`;
  const ask = (part, query = {}) => get(`${path}/${part}`, query, { signal });
  const progress = progressCard(path);
  const places = { opening: slot(), behaviour: slot(), closing: slot() };
  let [batch, cards, summary, drawn, nextRefresh] = [null, null, null, null, 0];
  for await (batch of follow(path, signal)) {
    if (cards === null) {
      const hrefOf = ({ job_id }) => `#/jobs/${job_id}`;
      cards = recordingCards({ name: fileStem(batch.name), recording: batch, hrefOf });
      const notices = [warningNotices(batch.warnings), skippedNotice(batch.skipped)];
      fill(
        root,
        batchHeading(batch, path),
        progress.node,
        places.opening,
        notices,
        cards.nodes,
        places.behaviour,
        places.closing,
      );
    }
    progress.update(batch);
    const due =
      batch.counts.succeeded !== drawn && performance.now() >= nextRefresh && !batch.unreachable;
    if (due || hasEnded(batch)) {
      const started = performance.now();
      const answers = await Promise.all([ask("summary"), ask("raster")]);
      [summary] = answers;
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
  if (batch.counts.succeeded > 0) await showAnswer({ batch, path, ask, summary, cards, places });
}

async function showAnswer({ batch, path, ask, summary, cards, places }) {
  const name = fileStem(batch.name);
  const counted = summary.neurons.every(
    ({ status, counts }) => status !== "succeeded" || counts !== null,
  );
  const methods = slot();
  let [selection, latest] = [{}, 0];

  async function test(chosen = selection) {
    const turn = ++latest;
    const waiting = el("p", { class: "facts" }, "Testing the responses…");
    places.opening.append(waiting);
    try {
      const stored = await ask("trials");
      const nStimuli = new Set(stored.trials.map(({ label }) => label)).size;
      const time_courses = batch.n_neurons * nStimuli <= MOST_TIME_COURSES;
      const [report, tested] = await Promise.all([
        ask("report", chosen),
        counted ? ask("responses", { ...chosen, time_courses }).catch(nullIfRefused) : null,
      ]);
      if (turn !== latest) return stored;
      selection = chosen;
      // With no counts and no repeats, a slow drift would pass for a response or an ensemble.
      const isSlowBath = batch.frame_rate_hz < 1 && stored.trials.length === nStimuli;
      const responses = isSlowBath ? null : tested;
      const epochs = epochsCard(report.epochs, name);
      fill(places.opening, findings(report), epochs, !counted && refitNotice(path));
      fill(methods, methodsCard(report));
      cards.show({ trials: stored.trials, responses, ensembles: [] });
      if (responses && batch.n_neurons > 1) findEnsembles(turn);
      return stored;
    } finally {
      waiting.remove();
    }
  }

  /** They take longest, so the rest of the page does not wait for them. */
  function findEnsembles(turn) {
    ask("ensembles", selection).then(
      ({ ensembles }) => turn === latest && cards.show({ ensembles }),
      (error) => error.name !== "AbortError" && places.behaviour.before(errorNotice(error)),
    );
  }

  const stored = await test();
  const again = (chosen) => test(chosen).then(() => scrollTo(0, 0));
  const codes = [
    ...new Set(summary.neurons.flatMap(({ warnings }) => warnings.map(({ code }) => code))),
  ];
  fill(
    places.closing,
    card(
      { title: "Ask more" },
      counted && trialsForm(path, stored, again),
      batch.n_neurons > 1 && neuronsForm(codes, again),
      counted && behaviourForm(path, name, places.behaviour, () => selection),
      refitForm(path, () => selection),
    ),
    downloadsCard(batch, counted, () => selection),
    methods,
    summary.groups.length > 1 && [el("h2", {}, "The fit in detail"), groupingCards(summary, name)],
  );
}

function batchHeading(batch, path) {
  const facts = `${plural(batch.n_neurons, "neuron")} · ${extent(batch.n_frames, batch.frame_rate_hz)}`;
  return heading(batch.name ?? "Unnamed recording", facts, deleteButton(path, "recording"));
}
