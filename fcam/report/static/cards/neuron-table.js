// The table of a recording's neurons, sortable by any column.

import { button, el, fill } from "../dom.js";
import { count } from "../format.js";
import { card } from "../parts/card.js";
import { scrolling } from "../parts/table.js";
import { columnsFor } from "./neuron-columns.js";

// Rows are added a few thousand cells at a time: 20,000 neurons would stall the page.
const CELLS_AT_ONCE = 8000;

const byName = new Intl.Collator("en", { numeric: true });

/** `onOrder(neurons)` is told the order of the rows whenever it may have changed. */
export function neuronTable(onOrder, nameCell) {
  const holder = el("div");
  const sorting = { column: null, descending: false };
  let [neurons, columns, pages] = [[], [], 1];

  function sortBy(column) {
    sorting.descending =
      sorting.column === column ? !sorting.descending : column > 0 && !columns[column].ascending;
    sorting.column = column;
    render();
    holder.querySelectorAll("thead button")[column].focus();
  }

  function showMore() {
    pages += 1;
    render();
  }

  function render() {
    const ordered =
      sorting.column === null
        ? neurons
        : sorted(neurons, columns[sorting.column].value, sorting.descending);
    const nShown = pages * Math.ceil(CELLS_AT_ONCE / columns.length);
    const header = ({ title }, column) =>
      el(
        "th",
        {
          scope: "col",
          "aria-sort":
            sorting.column === column && (sorting.descending ? "descending" : "ascending"),
        },
        button(title, () => sortBy(column), { class: "link" }),
      );
    const rows = ordered.slice(0, nShown).map((neuron) =>
      el(
        "tr",
        {},
        columns.map(({ cell }) => cell(neuron)),
      ),
    );
    const { scrollTop = 0, scrollLeft = 0 } = holder.firstChild ?? {};
    fill(
      holder,
      scrolling(el("thead", {}, el("tr", {}, columns.map(header))), el("tbody", {}, rows)),
      ordered.length > nShown &&
        button(`Show more (${count(ordered.length - nShown)} left)`, showMore),
    );
    holder.firstChild.scrollTo(scrollLeft, scrollTop);
    onOrder(ordered);
  }

  const caption = el("span");
  return {
    node: card({ title: "Neurons", caption }, holder),
    update(rows, groups, design) {
      const title = columns[sorting.column]?.title;
      [neurons, columns] = [rows, columnsFor(rows, groups, design, nameCell)];
      const position = columns.findIndex((column) => column.title === title);
      sorting.column = position < 0 ? null : position;
      caption.textContent = `${describeRates(rows, design)} Click a heading to sort, or a name to see the neuron.`;
      render();
    },
  };
}

function describeRates(neurons, design) {
  if (neurons.some(({ n_spikes, counts }) => n_spikes !== null && counts === null))
    return "Rates are frames with a jump, a second. A refit counts action potentials.";
  const where = design ? "in the response window" : "over all the frames of a label";
  const has = (kind) => neurons.some(({ counts }) => counts === kind);
  const inHertz = has("relative")
    ? "relative units where marked rel., and otherwise in Hz."
    : "Hz.";
  return `Rates are ${where}, in ${has("resolved") ? inHertz : "relative units."} Intervals are 95%; where none is shown, point at the rate.`;
}

/** Neurons without a value come last in either direction. */
function sorted(neurons, value, descending) {
  const compare = (a, b) => (typeof a === "string" ? byName.compare(a, b) : a - b);
  const known = neurons.filter((neuron) => value(neuron) !== null);
  known.sort((a, b) => (descending ? -1 : 1) * compare(value(a), value(b)));
  return [...known, ...neurons.filter((neuron) => value(neuron) === null)];
}
