// Plain tables.

import { el } from "../dom.js";
import { estimate, listed } from "../format.js";
import { inOrder } from "../stimuli.js";

export function table(headings, rows) {
  const row = ([name, ...cells]) =>
    el(
      "tr",
      {},
      el("th", { scope: "row" }, name),
      cells.map((cell) => el("td", {}, cell)),
    );
  return scrolling(
    el(
      "thead",
      {},
      el(
        "tr",
        {},
        headings.map((heading) => el("th", { scope: "col" }, heading)),
      ),
    ),
    el("tbody", {}, rows.map(row)),
  );
}

export function scrolling(...sections) {
  return el("div", { class: "scrolling" }, el("table", {}, sections));
}

export function interval(value, decimals) {
  const [mean, bounds] = estimate(value, decimals);
  return [mean, " ", el("small", {}, `(${bounds})`)];
}

/** `facts` holds [term, value]. One without a value is left out. */
export function definitions(facts) {
  return el(
    "dl",
    {},
    facts
      .filter((fact) => fact && fact[1])
      .map(([term, value]) => [el("dt", {}, term), el("dd", {}, value)]),
  );
}

/** Groups that share a cluster stand in one box. */
export function partition(clusters) {
  return el(
    "span",
    { class: "partition" },
    clusters.map((labels) => el("span", {}, listed(inOrder(labels)))),
  );
}
