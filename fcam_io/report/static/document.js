// The script of report.html: the cards of the pages, drawn from the data in the file itself.

import { neuronTable } from "./cards/neuron-table.js";
import { el, fill } from "./dom.js";
import { warningNotices } from "./parts/notices.js";
import { findings, methodsCard } from "./parts/report.js";

async function unpack(encoded) {
  const bytes = Uint8Array.from(atob(encoded), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

function show({ recording, summary, report }) {
  const table = neuronTable(() => {});
  fill(
    document.querySelector(".view"),
    el("h1", {}, recording.name),
    findings(report),
    warningNotices(recording.warnings),
    table.node,
    methodsCard(report),
  );
  table.update(summary);
}

unpack(document.getElementById("contents").textContent).then(show);
