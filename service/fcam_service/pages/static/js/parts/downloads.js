// Saving a batch's report and exports. A plain link could not carry the API key.

import { button } from "../../shared/dom.js";
import { fileStem } from "../../shared/format.js";
import { card } from "../../shared/parts/card.js";
import { reporting } from "../../shared/parts/notices.js";
import { save } from "../../shared/save.js";
import { request, withQuery } from "../api.js";

const table = (name) => ["export", { format: "csv", table: name }, `${name}.csv`];
const whole = (format) => ["export", { format }, `results.${format}`];

const downloads = (counted, kept) => ({
  "Report (HTML)": ["report.html", {}, "report.html"],
  "Rates (CSV)": table(counted ? "firing_rates" : "rates"),
  ...(counted
    ? {
        "Responses (CSV)": table("responses"),
        "Each trial (CSV)": table("trial_responses"),
        "Action potentials (CSV)": table("action_potentials"),
      }
    : { "Jumps (CSV)": table("spikes") }),
  ...(kept.behaviour && {
    "Tuning (CSV)": table("tuning"),
    "Tuning maps (CSV)": table("tuning_maps"),
  }),
  "Transients (CSV)": table("transients"),
  "Epochs (CSV)": table("epochs"),
  "All tables (ZIP)": whole("zip"),
  NumPy: whole("npz"),
  MATLAB: whole("mat"),
  NWB: whole("nwb"),
});

/** A result that has not `counted` action potentials has fewer tables. `kept` is from `watchChoices`. */
export function downloadsCard(batch, counted, kept) {
  const tools = Object.entries(downloads(counted, kept)).map(([label, [route, query, ending]]) => {
    const download = async ({ target }) => {
      target.disabled = true;
      try {
        const file = await request(withQuery(`v1/batches/${batch.id}/${route}`, query));
        await kept.catchUp();
        save(await file.blob(), `${fileStem(batch.name)}-${ending}`);
      } finally {
        target.disabled = false;
      }
    };
    return button(label, reporting(download));
  });
  return card({ title: "Download", tools });
}
