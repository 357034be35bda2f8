// The choices that the service keeps with a result. A page is drawn from them, and again after each.

import { button, el } from "../../shared/dom.js";
import { count, number, plural } from "../../shared/format.js";
import { reporting } from "../../shared/parts/notices.js";
import { table } from "../../shared/parts/table.js";
import { get, request, sendJson, upload } from "../api.js";
import { actionForm } from "./action-form.js";
import { choice, controls, labelled, numeric, timeUnits, valuesOf, words } from "./fields.js";
import { linesInput, logFields } from "./stimuli-fields.js";
import { commaList, neuronsIn, neuronsText, spanIn, trialsIn } from "./typed.js";

const MOST_TRIALS_LISTED = 1000;
const PUT = { method: "PUT" };

export function showAgain(news) {
  dispatchEvent(new CustomEvent("showagain", { detail: news }));
}

/**
 * The marks of the choices, to be read before the answers. `catchUp()` shows the page again if
 * another tab or a program has changed one, and is called whenever the user comes back to it.
 */
export async function watchChoices(path, signal) {
  const kept = await get(`${path}/choices`, {}, { signal });
  async function catchUp() {
    const now = await get(`${path}/choices`);
    if (!signal.aborted && JSON.stringify(now) !== JSON.stringify(kept))
      showAgain("The choices were changed elsewhere. This page and its downloads now have them.");
  }
  addEventListener("focus", () => catchUp().catch(() => {}), { signal });
  return { ...kept, catchUp };
}

/** Says which choices hold, each with a button to take it back. `leftOut` lists neurons. */
export function choicesNotice(path, kept, stored, leftOut) {
  const line = (text, label, kind) => {
    const undo = () => request(`${path}/${kind}`, { method: "DELETE" }).then(() => showAgain());
    return el("p", {}, text, " ", button(label, reporting(undo), { class: "link" }));
  };
  const lines = [
    kept.trials &&
      line(
        `The trials or windows were changed: ${plural(stored.trials.length, "trial")} in use.`,
        "Bring back the uploaded ones",
        "trials",
      ),
    kept.selection &&
      line(
        `You left ${leftOut ? plural(leftOut.length, "neuron") : "neurons"} out of the recording's results.`,
        "Bring all back",
        "selection",
      ),
    kept.behaviour && line("A behaviour is kept with this result.", "Remove it", "behaviour"),
  ].filter(Boolean);
  return lines.length > 0 && el("div", { class: "notice" }, lines);
}

/** `stored` is the answer of /trials. */
export function trialsForm(path, stored) {
  const windows = [
    words("window_s", "The trial itself", spanIn),
    words("baseline_s", "The pause before it", spanIn),
    numeric("bin_s", "Automatic"),
  ];
  for (const { path: name, input } of windows) input.value = [stored[name] ?? []].flat().join(", ");
  const [typed, ofLog] = [linesInput(), logFields()];
  const onchange = () => (typed.parentElement.hidden = picker.files.length > 0);
  const picker = el("input", { type: "file", onchange });
  return actionForm({
    title: "Other windows or trials",
    help: "Times count from each onset, such as 0.1, 0.6 or -1, 0. They are stored, so the report and the exports follow, and the uploaded trials can be brought back. Choose them before you look: a window picked for its result makes the tests too kind.",
    label: "Apply",
    nodes: [
      controls(windows),
      folded(`The ${plural(stored.trials.length, "trial")} in use`, trialsTable(stored.trials)),
      labelled("Other trials, a line each: start (s), stop (s), label", typed, true),
      labelled("or from a log of stimuli", picker, true),
      folded("How to read the log", el("div", { class: "fields" }, controls(ofLog))),
    ],
    fields: [...windows, ...ofLog],
    async act() {
      const [log] = picker.files;
      const trials = !log && typed.value.trim() ? trialsIn(typed.value) : undefined;
      const { warnings } = await (log
        ? upload(`${path}/trials`, valuesOf([...windows, ...ofLog]), [["file", log]], PUT)
        : sendJson("PUT", `${path}/trials`, valuesOf(windows, { trials })));
      showAgain(warnings.map(({ message }) => message).join(" ") || undefined);
    },
  });
}

function folded(title, content) {
  return el("details", { class: "wide" }, el("summary", {}, title), content);
}

function trialsTable(trials) {
  const rows = trials
    .slice(0, MOST_TRIALS_LISTED)
    .map(({ label, start_s, stop_s }) => [label, number(start_s, 9), number(stop_s, 9)]);
  const others = trials.length - rows.length;
  return [
    table(["Label", "Start (s)", "Stop (s)"], rows),
    others > 0 && el("p", {}, `“All tables (ZIP)” has the other ${count(others)} too.`),
  ];
}

/** `stored` is the answer of /selection, and `neurons` are the rows of those that it leaves. */
export function neuronsForm(path, stored, neurons) {
  const order = new Intl.Collator("en", { numeric: true }).compare;
  const names = [...neurons, ...stored.left_out].map(({ name }) => name).sort(order);
  const found = neurons.flatMap(({ warnings }) => warnings.map(({ code }) => code));
  const unwanted = stored.exclude_warnings?.join(", ") ?? "";
  const codes = [...new Set(["any", ...found, unwanted])].filter(Boolean);
  const described = (code) => (code === "any" ? "Any warning" : code.replaceAll("_", " "));
  const fields = [
    words("exclude", "cell 3, 8-12", (text) => neuronsIn(text, names)),
    choice(
      "exclude_warnings",
      [["", "None"], ...codes.map((code) => [code, described(code)])],
      commaList,
    ),
  ];
  const [wanted, excluded] = [new Set(stored.neurons ?? names), new Set(stored.exclude)];
  const out = names.filter((name) => !wanted.has(name) || excluded.has(name));
  fields[0].input.value = neuronsText(out, names);
  fields[1].input.value = unwanted;
  return actionForm({
    title: "Leave neurons out",
    help: "Every figure, test and download then goes by the others, until you bring them back.",
    label: "Apply",
    nodes: controls(fields),
    fields,
    async act() {
      const chosen = valuesOf(fields);
      if (Object.keys(chosen).length > 0) await sendJson("PUT", `${path}/selection`, chosen);
      else await request(`${path}/selection`, { method: "DELETE" });
      showAgain();
    },
  });
}

export function behaviourForm(path) {
  const picker = el("input", { type: "file", multiple: true, required: true });
  const fields = [
    words("columns", "All but the time", commaList),
    words("time_column"),
    choice("time_unit", timeUnits()),
    numeric("rate_hz", "If it has no times"),
    numeric("offset_s", "0"),
    numeric("bins", "20"),
    { ...words("names", "Position (cm)", commaList), label: "What it is, for the axes" },
  ];
  return actionForm({
    title: "Tuning to a behaviour",
    help: "Speed, position or any other measure, in one or two dimensions. It may have its own clock, in a column or in a second file. It is kept with the recording, in place of an earlier one.",
    label: "Draw",
    nodes: [labelled("File of the behaviour", picker, true), controls(fields)],
    fields,
    async act() {
      const parts = [...picker.files].map((file) => ["file", file]);
      await upload(`${path}/behaviour`, valuesOf(fields), parts, PUT);
      showAgain();
    },
  });
}
