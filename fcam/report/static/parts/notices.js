// Warnings and errors, in the service's own words.

import { el } from "../dom.js";
import { count, plural } from "../format.js";

let wording = (message) => message;

/** The served pages have their own names for the options that messages mention. */
export function wordMessagesWith(reword) {
  wording = reword;
}

export function worded(message, pointer) {
  return wording(message, pointer);
}

export function warningNotices(warnings) {
  const line = ({ message }) => el("p", {}, el("strong", {}, "Check: "), worded(message));
  return warnings.length > 0 && el("div", { class: "notice warning" }, warnings.map(line));
}

export function skippedNotice(skipped, open = false) {
  if (skipped.length === 0) return null;
  const nNeurons = skipped.filter(({ neuron }) => neuron).length;
  const nOthers = skipped.length - nNeurons;
  const others = nOthers === 1 ? "1 column or variable" : `${count(nOthers)} columns or variables`;
  const parts = [nNeurons > 0 && plural(nNeurons, "neuron"), nOthers > 0 && others].filter(Boolean);
  return el(
    "details",
    { class: "notice", open },
    el("summary", {}, `Left out: ${parts.join(" and ")}`),
    el(
      "ul",
      { class: "scrolling" },
      [...Map.groupBy(skipped, ({ reason }) => reason)].map(([reason, own]) =>
        el("li", {}, `${own.map(({ name }) => name).join(", ")}: `, worded(reason)),
      ),
    ),
  );
}

export function errorNotice(error) {
  const faults = error.errors?.length > 0 ? error.errors : [{ detail: error.message }];
  return el(
    "div",
    { class: "notice error", role: "alert" },
    faults.map(({ detail, pointer }) => el("p", {}, worded(detail, pointer))),
  );
}

/** A listener that runs `action`, and on failure says why at the top of the view. */
export function reporting(action) {
  return async (event) => {
    const view = document.querySelector(".view");
    view.querySelector(":scope > .notice.error")?.remove();
    try {
      await action(event);
    } catch (error) {
      view.prepend(errorNotice(error));
      view.firstChild.scrollIntoView({ block: "center" });
    }
  };
}
