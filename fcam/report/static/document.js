// The script of report.html: the cards of the pages, drawn from the data in the file itself.

import { behaviourCards } from "./cards/behaviour-cards.js";
import { epochsCard } from "./cards/epochs-card.js";
import { recordingCards } from "./cards/recording.js";
import { traceCard } from "./cards/trace-card.js";
import { el, fill } from "./dom.js";
import { withGaps } from "./figures/series.js";
import { count, extent, fileStem, plural } from "./format.js";
import { signFigures } from "./parts/figure.js";
import { skippedNotice, warningNotices } from "./parts/notices.js";
import { findings, methodsCard } from "./parts/report.js";
import { unitOf } from "./units.js";

async function unpack(encoded) {
  const bytes = Uint8Array.from(atob(encoded), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

function show({ name: title, recording, report, traces, tuning, ...answers }) {
  const name = fileStem(title);
  const traceCardOf = (neuron, timeline) => {
    const kept = traces.find((own) => own.name === neuron.name);
    if (!kept)
      return note(
        `To stay small, this file holds the traces of ${plural(traces.length, "neuron")} only.`,
      );
    const [trace, calcium, rate] = [kept.trace, kept.calcium, kept.spike_rate_hz].map(withGaps);
    const frames = { trace, calcium, rate };
    return traceCard({
      name: `${name}-${neuron.name}`,
      timeline,
      frames,
      unit: unitOf(neuron),
      listing: kept.listing,
    });
  };
  const cards = recordingCards({
    name,
    recording,
    traceCardOf: traces.length > 0 ? traceCardOf : null,
  });
  const nInRaster = answers.raster.neurons.length;
  const facts = `${plural(recording.n_neurons, "neuron")} · ${extent(recording.n_frames, recording.frame_rate_hz)}`;
  fill(
    document.querySelector(".view"),
    el("header", {}, el("h1", {}, title), el("p", { class: "facts" }, facts)),
    findings(report),
    warningNotices(recording.warnings),
    skippedNotice(recording.skipped),
    epochsCard(report.epochs, name),
    tuning && behaviourCards({ name, tuning }),
    cards.nodes,
    nInRaster < answers.summary.neurons.length &&
      note(
        `To stay small, this file holds the spike times of the first ${count(nInRaster)} neurons only. The exports have them all.`,
      ),
    methodsCard(report),
  );
  signFigures(document.querySelector(".view"), title, answers.summary.neurons);
  cards.show(answers);
}

function note(text) {
  return el("p", { class: "facts" }, text);
}

unpack(document.getElementById("contents").textContent).then(show);
