// One study: its progress, and then a comparison of the user's choice.

import { button, el, fill, select } from "../../shared/dom.js";
import { stripsFigure } from "../../shared/figures/strips.js";
import { count, fileStem, number, pValue, plural, stated } from "../../shared/format.js";
import { card, slot } from "../../shared/parts/card.js";
import { figureCard } from "../../shared/parts/figure-card.js";
import { errorNotice, reporting, warningNotices } from "../../shared/parts/notices.js";
import { findings, methodsCard } from "../../shared/parts/report.js";
import { table } from "../../shared/parts/table.js";
import { save } from "../../shared/save.js";
import { follow, get, request, withQuery } from "../api.js";
import { labelled } from "../parts/fields.js";
import { deleteButton, heading } from "../parts/heading.js";
import { progressCard } from "../parts/progress.js";

const ENDINGS = {
  canceled: "This study was canceled.",
  failed: "No neuron could be fitted. The recordings' pages say why.",
};

export async function showStudy(root, signal, id) {
  const path = `v1/studies/${id}`;
  const [progress, answer, methods] = [progressCard(path), slot(), slot()];
  let [study, question, latest] = [null, {}, 0];
  for await (study of follow(path, signal)) {
    if (root.childElementCount === 0) {
      const facts = plural(study.batch_ids.length, "recording");
      const top = heading(study.name ?? "Unnamed study", facts, deleteButton(path, "study"));
      fill(root, top, progress.node, answer);
    }
    progress.update(study);
  }
  if (study.status !== "succeeded") {
    const rows = study.batch_ids.map((_, n) => ({ file: `Recording ${n + 1}` }));
    return fill(answer, errorNotice({ message: ENDINGS[study.status] }), recordingsCard(study, rows));
  }
  const name = fileStem(study.name ?? "study");

  async function ask(chosen) {
    const turn = ++latest;
    const report = await get(`${path}/report`, chosen, { signal });
    if (turn !== latest) return;
    question = chosen;
    fill(
      answer,
      findings(report),
      warningNotices(report.warnings),
      comparisonCard(report, name, questionFields(report, chosen, ask)),
    );
    fill(methods, methodsCard(report));
  }

  const rows = await get(`${path}/export`, { format: "json", table: "recordings" }, { signal });
  root.append(recordingsCard(study, rows), downloadsCard(path, name, () => question), methods);
  await ask({}).catch((error) => {
    if (error.status !== 422) throw error;
    fill(answer, errorNotice(error));
  });
}

function questionFields(report, chosen, ask) {
  const { label: labels = [] } = report.references_by_column;
  const against = Object.entries(report.references_by_column).flatMap(([by, values]) =>
    values.map((reference) => ({ by, reference })),
  );
  const { reference, measure } = report.comparisons[0];
  const inputs = {
    Measure: select(Object.entries(report.measures)),
    Against: select(against.map((each, n) => [n, `${each.by}: ${each.reference}`])),
    Under: select([["", "The whole recording"], ...labels.map((label) => [label, label])]),
  };
  inputs.Measure.value = measure;
  inputs.Against.value = against.findIndex(
    (each) => each.reference === reference && each.by === (chosen.by ?? each.by),
  );
  inputs.Under.value = chosen.label ?? "";
  const onchange = reporting(() => {
    const [base, label] = [against[inputs.Against.value], inputs.Under.value];
    const within = label !== "" && base.by !== "label" && { label };
    return ask({ measure: inputs.Measure.value, ...base, ...within });
  });
  const shown = Object.entries(inputs).filter(([label]) => label !== "Under" || labels.length > 0);
  return el("div", { class: "fields", onchange }, shown.map((each) => labelled(...each)));
}

function comparisonCard({ comparisons, figure }, name, fields) {
  const series = Object.values(figure.animals);
  const names = ["A cell", "An animal's mean"].slice(0, series.length > 0 ? 2 : 1);
  const size = comparisons[0].ratio === null ? "difference" : "ratio";
  const ends = (row) => `(${number(row[`${size}_lower`])} to ${number(row[`${size}_upper`])})`;
  const note = (row) => [`${size} ${number(row[size])}`, ends(row), stated("p", row.p_adjusted)];
  const notes = [[], ...comparisons.map(note)];
  const shown = { ...figure, labels: figure.conditions, series, names, notes };
  const numbers = table(
    ["Condition", size === "ratio" ? "Ratio" : "Difference", "p", "Animals", "Cells"],
    comparisons.map((row) => [
      row.condition,
      [number(row[size]), " ", el("small", {}, ends(row))],
      pValue(row.p_adjusted),
      count(row.n_animals),
      count(row.n_neurons),
    ]),
  );
  return figureCard({
    title: "Comparison",
    narrow: true,
    fileName: `${name}-${comparisons[0].measure}`,
    draw: (width) => stripsFigure(shown, width),
    decorate: (node) => [fields, el("div", { class: "beside" }, node, numbers)],
    caption:
      "With 95% intervals. The p-values allow for the number of conditions, but not for the number of measures that you try. The most extreme cells may lie off the axis.",
  });
}

function recordingsCard({ batch_ids }, rows) {
  const cells = ({ file, animal, condition, n_neurons }, n) => [
    el("a", { href: `#/batches/${batch_ids[n]}` }, file),
    ...[animal, condition, n_neurons].map((cell) => String(cell ?? "")),
  ];
  return card(
    { title: "Recordings" },
    table(["File", "Animal", "Condition", "Neurons"], rows.map(cells)),
  );
}

function downloadsCard(path, name, question) {
  const offer = (label, query, ending) =>
    button(
      label,
      reporting(async () => {
        const answer = await request(withQuery(`${path}/export`, { ...question(), ...query }));
        save(await answer.blob(), `${name}-${ending}`);
      }),
    );
  const tools = [
    offer("Neurons (CSV)", { table: "neurons" }, "neurons.csv"),
    offer("Animals (CSV)", { table: "animals" }, "animals.csv"),
    offer("Everything (ZIP)", { format: "zip" }, "results.zip"),
  ];
  return card({ title: "Download", tools });
}
