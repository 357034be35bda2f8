// Giving stimuli: a file from the rig, or lines that are typed or pasted.

import { el } from "../../shared/dom.js";
import { labelled } from "./fields.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** `file()` gives the events file, which typed lines become, or undefined. */
export function stimuliFields(dropped) {
  const picker = el("input", { type: "file" });
  const typed = linesInput();
  if (dropped) {
    const transfer = new DataTransfer();
    transfer.items.add(dropped);
    picker.files = transfer.files;
  }
  return {
    nodes: [
      labelled("Stimuli: a table of events or onsets, or a TTL or voltage log", picker, true),
      labelled("or a line each: start (s), stop (s), label", typed, true),
    ],
    file: () => picker.files[0] ?? eventsTable(typed.value),
  };
}

export function linesInput() {
  return el("textarea", {
    rows: 2,
    placeholder: "10, 12, grating\n25, air puff",
    spellcheck: "false",
  });
}

/** Lines of a start, and perhaps a stop and a label, as the API's trials. */
export function trialsIn(text) {
  return text.split("\n").flatMap((row, n) => {
    if (row.trim() === "") return [];
    const separator = separatorIn(row);
    const cells = row.split(separator);
    // Where commas do not part the cells, they may be decimal marks.
    const times = cells.slice(0, 2).map((cell) => cell.trim().replace(",", "."));
    if (!NUMBER.test(times[0]))
      throw new Error(`Line ${n + 1} does not start with a time. Write each as 10, 12, grating.`);
    const timed = NUMBER.test(times[1] ?? "");
    const label =
      cells
        .slice(timed || times[1] === "" ? 2 : 1)
        .join(separator)
        .trim() || "stimulus";
    return [{ start_s: Number(times[0]), ...(timed && { stop_s: Number(times[1]) }), label }];
  });
}

function separatorIn(text) {
  return ["\t", ";"].find((mark) => text.includes(mark)) ?? ",";
}

/** A pasted table with its own header goes to the service's reader as it is. */
function eventsTable(text) {
  const rows = text.trim();
  if (rows === "") return undefined;
  if (!/^[-+.\d]/.test(rows)) return new File([rows, "\n"], "typed-events.csv");
  const lines = trialsIn(rows).map(
    ({ start_s, stop_s = start_s, label }) =>
      `${start_s}\t${+(stop_s - start_s).toFixed(9)}\t"${label.replaceAll('"', '""')}"\n`,
  );
  return new File(["onset\tduration\ttrial_type\n", ...lines], "typed-events.tsv");
}
