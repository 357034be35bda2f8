// Which of a recording's neurons to fit: typed as a list with ranges, or ticked beside their traces.

import { button, el, fill } from "../../../shared/dom.js";
import { range, scale } from "../../../shared/figures/axes.js";
import { MUTED } from "../../../shared/figures/colours.js";
import { canvas, path, round } from "../../../shared/figures/marks.js";
import { withGaps } from "../../../shared/figures/series.js";
import { count, plural } from "../../../shared/format.js";
import { card } from "../../../shared/parts/card.js";
import { controls, fault, words } from "../../parts/fields.js";
import { neuronsIn, neuronsText } from "../../parts/typed.js";

const MOST_TICKS = 1000;
const NONE = "none";
const [WIDTH, HEIGHT] = [110, 24];

/** The text of its `field` is the choice. Call `show` with each reading. */
export function neuronPicker() {
  const field = words("neurons", "All. Or such as: cell 3, 10-20");
  const [tally, ticks] = [el("p", { class: "facts" }), el("div", { class: "ticks" })];
  let names = [];

  function chosen() {
    const text = field.input.value.trim();
    try {
      return text === "" ? names : text === NONE ? [] : neuronsIn(text, names);
    } catch (error) {
      throw fault(field.path, error.message);
    }
  }

  function choose(some) {
    field.input.value = some.length === names.length ? "" : neuronsText(some, names) || NONE;
    field.input.dispatchEvent(new Event("input", { bubbles: true }));
  }

  function follow() {
    try {
      const wanted = new Set(chosen());
      for (const tick of ticks.querySelectorAll("input")) tick.checked = wanted.has(tick.value);
      const limit = names.length > MOST_TICKS ? ` The first ${count(MOST_TICKS)} are listed.` : "";
      tally.textContent = `${count(wanted.size)} of ${plural(names.length, "neuron")} will be fitted.${limit}`;
    } catch (error) {
      tally.textContent = error.message;
    }
  }

  ticks.addEventListener("change", () => {
    const ticked = [...ticks.querySelectorAll(":checked")].map(({ value }) => value);
    const unlisted = new Set(names.slice(MOST_TICKS));
    choose([...ticked, ...(unlisted.size > 0 ? chosen().filter((n) => unlisted.has(n)) : [])]);
  });
  field.input.addEventListener("input", follow);
  const tools = [button("All", () => choose(names)), button("None", () => choose([]))];
  const caption = "Beside each is the start of its trace.";
  const node = card({ title: "Neurons", tools, caption }, controls([field]), tally, ticks);
  node.hidden = true;
  return {
    node,
    field,
    /** The names, or undefined for all. */
    chosen() {
      if (node.hidden || field.input.value.trim() === "") return undefined;
      if (chosen().length === 0) throw fault(field.path, "Choose at least one.");
      return chosen();
    },
    show(reading) {
      names = reading?.names ?? [];
      node.hidden = names.length < 2;
      const tick = (name, n) =>
        el(
          "label",
          {},
          el("input", { type: "checkbox", value: name }),
          startOf(reading.preview[n]),
          el("span", {}, name),
        );
      fill(ticks, names.slice(0, MOST_TICKS).map(tick));
      follow();
    },
  };
}

function startOf(values = []) {
  const x = scale(0, values.length - 1, 0, WIDTH);
  const y = scale(...range(withGaps(values)), HEIGHT - 1, 1);
  const points = values.flatMap((v, n) => (v === null ? [] : `${round(x(n))} ${round(y(v))}`));
  return canvas(
    WIDTH,
    HEIGHT,
    points.length > 1 && path(`M${points.join("L")}`, { stroke: MUTED }),
  );
}
