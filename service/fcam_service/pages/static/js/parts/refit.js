// Fitting a stored job or batch again, and saying what a refit changed.

import { button, el } from "../../shared/dom.js";
import { fileStem } from "../../shared/format.js";
import { reporting } from "../../shared/parts/notices.js";
import { sendJson } from "../api.js";
import { actionForm } from "./action-form.js";
import { controls, valuesOf } from "./fields.js";
import { cellFields, mainFitFields, offerEarlier, otherFitFields } from "./fit-fields.js";
import { LABELS } from "./option-names.js";

const LONGEST_NAME = 120;

export function refitForm(path, name) {
  const main = mainFitFields("As before");
  const ofBatch = path.includes("batches");
  const [type, calibration] = cellFields("As before", ofBatch);
  const others = [type, calibration, ...otherFitFields("As before")];
  const fields = [...main.fields, ...others];
  const form = actionForm({
    title: "Refit with other settings",
    help: "It uses the stored traces and your choices, and keeps this result beside the new one.",
    label: "Refit",
    nodes: [main.nodes, controls(others)],
    fields,
    act() {
      const changes = valuesOf(fields);
      const said = fields
        .filter(({ input }) => input.value.trim() && !input.parentElement.hidden)
        .map(({ path: option, input }) => `${LABELS[option]}: ${shown(input)}`);
      // A neuron finds its calibration by its name.
      if (ofBatch || !changes.calibration)
        changes.name = `${fileStem(name)} (${said.join(", ") || "refit"})`.slice(0, LONGEST_NAME);
      return refit(path, changes);
    },
  });
  form.addEventListener("toggle", () => offerEarlier(calibration), { once: true });
  return form;
}

function shown(input) {
  return input.selectedOptions?.[0].text ?? input.value.trim();
}

/** For a result from before fcam counted action potentials. */
export function refitNotice(path) {
  return el(
    "p",
    { class: "notice" },
    "An earlier version of fcam made this result. For action potentials and the tests over trials: ",
    button(
      "Refit it",
      reporting(() => refit(path)),
    ),
  );
}

/** What a job or batch is a refit of, with a link, and what changed. Nothing if it is none. */
export function origin({ refit_of, refit_changes, links }) {
  if (!refit_of) return null;
  const changes = Object.entries(refit_changes ?? {}).map(
    ([name, value]) => `${LABELS[name.replace(".", "/")] ?? name}: ${value}`,
  );
  return [
    "Refit of ",
    el("a", { href: `#/${links.self.split("/")[2]}/${refit_of}` }, "an earlier result"),
    changes.length > 0 && ` (${changes.join(", ")})`,
  ];
}

async function refit(path, changes = {}) {
  const { id } = await sendJson("POST", `${path}/refit`, changes);
  location.hash = `#/${path.split("/")[1]}/${id}`;
}
