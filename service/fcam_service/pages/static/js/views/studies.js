// Sending a study: a design with the files that it names. Below it, the earlier ones.

import { button, el, fill, select } from "../../shared/dom.js";
import { plural } from "../../shared/format.js";
import { card } from "../../shared/parts/card.js";
import { errorNotice } from "../../shared/parts/notices.js";
import { table } from "../../shared/parts/table.js";
import { get, post } from "../api.js";
import { choice, controls, labelled, numeric, valuesOf } from "../parts/fields.js";
import { mainFitFields } from "../parts/fit-fields.js";
import { heading } from "../parts/heading.js";

const TABLE = /\.(csv|tsv|txt|xlsx?|ods)$/i;
// A lab's folder also holds movies and suite2p's working files, which must not be uploaded.
const DATA = /\.(csv|tsv|txt|xlsx?|ods|np[yz]|mat|h5|hdf5|nwb|nc|json|zip|gz)$/i;
const UNUSED = /(^|\/)(\.[^/]*|ops\.npy|stat\.npy|spks\.npy)$/;
const EXAMPLE = [
  ["m1/before.csv", "m1", "vehicle", "V1"],
  ["m1/after.csv", "m1", "drug", "V1"],
  ["m2/before.csv", "m2", "vehicle", "V1"],
];

export async function showStudies(root, signal) {
  const facts = "Compare a drug, a genotype or a day, with the animal as the unit of replication.";
  fill(root, heading("Studies", facts), newStudyCard(), designCard());
  const { items } = await get("v1/studies", {}, { signal });
  const rows = items.map(({ id, name, batch_ids, status, created_at }) => [
    el("a", { href: `#/studies/${id}` }, name ?? "Unnamed"),
    String(batch_ids.length),
    status,
    new Date(created_at).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" }),
  ]);
  if (rows.length > 0)
    root.append(card({ title: "Recent" }, table(["Name", "Recordings", "Status", "Sent"], rows)));
}

function newStudyCard() {
  const [design, news] = [select([]), el("div", { "aria-live": "polite" })];
  const run = button("Run", submit, { class: "primary", disabled: true });
  const fit = mainFitFields();
  const own = [
    numeric("frame_rate_hz", "From the files"),
    choice("events_until", [
      ["", "A moment"],
      ["next", "Until the next one"],
    ]),
  ];
  let parts = [];

  function take({ target }) {
    parts = [...target.files]
      .map((file) => ({ file, path: file.webkitRelativePath || file.name }))
      .filter(({ path }) => !target.webkitdirectory || (DATA.test(path) && !UNUSED.test(path)));
    const tables = parts.filter(({ path }) => TABLE.test(path));
    const isNamed = ({ file }) => /design/i.test(file.name);
    tables.sort((a, b) => isNamed(b) - isNamed(a) || a.file.size - b.file.size);
    fill(design, tables.map(({ path }) => el("option", { value: path }, path)));
    run.disabled = tables.length === 0;
    const lack = run.disabled ? ", but no table that could be the design" : "";
    fill(news, el("p", { class: "facts" }, `${plural(parts.length, "file")} chosen${lack}.`));
  }

  async function submit() {
    run.disabled = true;
    fill(news, el("p", { class: "facts" }, "Sending…"), el("progress"));
    const data = new FormData();
    const options = valuesOf([...own, ...fit.fields], { design: design.value });
    data.append("options", JSON.stringify(options));
    for (const { file, path } of parts) data.append("file", file, path);
    try {
      location.hash = `#/studies/${(await post("v1/studies", data)).id}`;
    } catch (error) {
      fill(news, errorNotice(error));
      run.disabled = false;
    }
  }

  const picker = (more) => el("input", { type: "file", hidden: true, onchange: take, ...more });
  const folder = picker({ webkitdirectory: true, "aria-label": "The study's folder" });
  const files = picker({ multiple: true, "aria-label": "The study's files" });
  return card(
    { title: "New study", size: "half" },
    el(
      "p",
      {},
      button("Choose its folder", () => folder.click()),
      " ",
      button("Choose files", () => files.click()),
      folder,
      files,
    ),
    el("div", { class: "fields" }, labelled("Design", design), controls(own), fit.nodes),
    news,
    el("p", {}, run),
  );
}

function designCard() {
  return card(
    {
      title: "The design",
      size: "half",
      caption:
        "A spreadsheet with a row for each recording, beside the files. Within a field, neurons of one name are one cell; leave it out for different cells. A file can also be the id at the end of a recording's address here.",
    },
    table(["file", "animal", "condition", "field"], EXAMPLE),
  );
}
