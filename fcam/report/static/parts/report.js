// What the service has put into words: the findings, and the methods paragraph.

import { button, el } from "../dom.js";
import { card } from "./card.js";
import { worded } from "./notices.js";
import { table } from "./table.js";

export function findings(report) {
  return el("p", { class: "findings" }, worded(report.findings.join(" ")));
}

export function methodsCard({ methods, references, settings }) {
  const prose = el(
    "div",
    { class: "prose" },
    el("p", {}, methods),
    references.map((reference) => el("p", { class: "reference" }, reference)),
  );
  const copy = async ({ target }) => {
    getSelection().selectAllChildren(prose);
    try {
      await navigator.clipboard.writeText([methods, ...references].join("\n\n"));
      target.textContent = "Copied";
    } catch {
      // Browsers withhold the clipboard from plain HTTP on another machine.
      target.textContent = "Now press Ctrl+C";
    }
  };
  return card(
    { title: "Methods", tools: button("Copy", copy) },
    el(
      "div",
      { class: "beside methods" },
      prose,
      settings.length > 0 &&
        table(
          ["Setting", "Value"],
          settings.map(({ name, value }) => [name, value]),
        ),
    ),
  );
}
