// Saving a batch's exports. A plain link could not carry the API key.

import { button } from "../../shared/dom.js";
import { card } from "../../shared/parts/card.js";
import { reporting } from "../../shared/parts/notices.js";
import { save } from "../../shared/save.js";
import { request } from "../api.js";

const EXPORTS = [
  ["Rates (CSV)", "format=csv&table=rates", "-rates.csv"],
  ["Spikes (CSV)", "format=csv&table=spikes", "-spikes.csv"],
  ["NumPy", "format=npz", "-results.npz"],
  ["MATLAB", "format=mat", "-results.mat"],
  ["NWB", "format=nwb", "-results.nwb"],
];

export function downloadsCard(batch) {
  const tools = EXPORTS.map(([label, query, ending]) =>
    downloadButton(label, `v1/batches/${batch.id}/export?${query}`, fileStem(batch) + ending),
  );
  return card({ title: "Download", tools });
}

/** The start of the names of a batch's files. */
export function fileStem(batch) {
  return (batch.name ?? "recording").replace(/\.\w{1,5}$/, "");
}

function downloadButton(label, path, fileName) {
  const download = async ({ target }) => {
    target.disabled = true;
    try {
      save(await (await request(path)).blob(), fileName);
    } finally {
      target.disabled = false;
    }
  };
  return button(label, reporting(download));
}
