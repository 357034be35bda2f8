// One job: its progress, and then all that was found about the neuron.

import { behaviourCards } from "../../shared/cards/behaviour-cards.js";
import { amplitudesCard, similarityCard } from "../../shared/cards/cluster-cards.js";
import { chainsCard, parametersCard } from "../../shared/cards/fit-cards.js";
import { ratesCard } from "../../shared/cards/rates-card.js";
import { responseCards } from "../../shared/cards/response-cards.js";
import { traceCard } from "../../shared/cards/trace-card.js";
import { el, fill } from "../../shared/dom.js";
import { withGaps } from "../../shared/figures/series.js";
import { Timeline } from "../../shared/figures/timeline.js";
import { extent, plural } from "../../shared/format.js";
import { card } from "../../shared/parts/card.js";
import { signFigures } from "../../shared/parts/figure.js";
import { errorNotice, warningNotices } from "../../shared/parts/notices.js";
import { findings, methodsCard } from "../../shared/parts/report.js";
import { unitOf } from "../../shared/units.js";
import { follow, get, nullIfRefused } from "../api.js";
import { behaviourForm, choicesNotice, trialsForm, watchChoices } from "../parts/choices.js";
import { downloadsCard } from "../parts/downloads.js";
import { deleteButton, heading, renameButton } from "../parts/heading.js";
import { progressCard } from "../parts/progress.js";
import { origin, refitForm, refitNotice } from "../parts/refit.js";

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
    fill(root, await results(root, job, path, signal).finally(() => loading.remove()));
  } else if (job.status === "canceled") {
    root.append(el("p", { class: "notice" }, "This job was canceled."));
  } else {
    root.append(errorNotice(job.error));
  }
}

async function results(root, job, path, signal) {
  const ask = (part, query = {}) => get(`${path}/${part}`, query, { signal });
  const all = (...parts) => Promise.all(parts.map((part) => ask(part)));
  // A neuron of a recording follows that one's choices.
  const keeper = job.batch_id ? `v1/batches/${job.batch_id}` : path;
  const kept = await watchChoices(keeper, signal);
  const [summary, epochs, calls, byFrame, { trace, calcium }, rates, clusters, diagnostics] =
    await all(
      ...[
        "result",
        "epochs",
        "spikes",
        "pps",
        "calcium",
        "firing-rates",
        "clusters",
        "diagnostics",
      ],
    );
  const counted = summary.counts !== null;
  const listing = counted ? await ask("action-potentials") : null;
  const batch = job.batch_id && (await get(keeper, {}, { signal }));
  // The page of a recording with one neuron is this one, so its warnings and downloads belong here.
  const alone = batch?.n_neurons === 1;
  const owner = alone ? keeper : path;
  const name = job.name ?? "neuron";
  const frames = {
    trace: withGaps(trace),
    calcium: withGaps(calcium),
    pps: withGaps(byFrame.pps),
    rate: withGaps(byFrame.spike_rate_hz ?? []),
  };
  const neuron = {
    ask,
    name,
    summary,
    frames,
    listing,
    calls,
    clusters,
    diagnostics,
    rates: rates.groups,
    unit: unitOf(summary),
  };
  const compare = async (reference) => (await ask("firing-rates", { reference })).groups;
  const [[report, stored], responses, tuning, selection] = await Promise.all([
    all("report", "trials"),
    counted && ask("responses").catch(nullIfRefused),
    kept.behaviour && ask("tuning"),
    kept.selection && get(`${keeper}/selection`, {}, { signal }),
  ]);
  const clock = { ...summary, groups: epochs.groups, sessions: batch?.sessions };
  const timeline = new Timeline(clock, stored.trials.length > 0 ? stored.trials : epochs.epochs);
  const shown = { ...neuron, timeline };
  const tested = responses && responses.groups.length > 0;
  const warnings = [
    ...(alone ? batch.warnings : []),
    ...summary.warnings,
    ...(tested ? responses.warnings : []),
  ];
  signFigures(root, [batch?.name, name].filter(Boolean).join(" · "), [summary]);
  const facts = [
    batch?.name,
    extent(summary.n_frames, summary.frame_rate_hz),
    summary.n_missing > 0 && plural(summary.n_missing, "missing frame"),
    summary.settings.preset === "fast"
      ? "fast, approximate fit"
      : summary.converged
        ? "converged"
        : "not converged",
    selection?.left_out.some((each) => each.name === job.name) && "left out of its recording",
    origin(alone ? batch : job),
  ];
  const questions = card(
    { title: "Ask more" },
    counted && (alone || !batch) && trialsForm(keeper, stored),
    counted && behaviourForm(keeper),
    refitForm(owner, alone ? batch.name : name),
  );
  return [
    jobHeading(job, path, facts),
    choicesNotice(keeper, kept, stored, selection?.left_out),
    findings(report),
    warningNotices([...new Map(warnings.map((one) => [one.message, one])).values()]),
    !counted && refitNotice(owner),
    traceCard(shown),
    tuning && behaviourCards({ name, tuning }),
    tested && responseCards({ name, neuron: responses, design: responses.design, timeline }),
    questions,
    alone && downloadsCard(batch, counted, kept),
    methodsCard(report),
    el("h2", {}, "The fit in detail"),
    ratesCard({ ...shown, compare: counted && compare }),
    amplitudesCard(shown),
    epochs.groups.length > 1 && similarityCard(shown),
    parametersCard(shown),
    chainsCard(shown),
  ];
}

function jobHeading(job, path, facts = []) {
  const tool = job.batch_id
    ? el("a", { class: "button", href: `#/batches/${job.batch_id}` }, "Whole recording")
    : [facts.length > 0 && renameButton(path, job.name), deleteButton(path, "job")];
  return heading(job.name ?? "Unnamed neuron", facts, tool);
}
