// The neuron x group table of firing rates, sortable by any column.

import { button, el, fill } from "../dom.js";
import { shareColour } from "../figures/colours.js";
import { firingRate } from "../figures/rates.js";
import { count } from "../format.js";
import { card } from "../parts/card.js";
import { hertz, scrolling } from "../parts/table.js";

// Rows are added a few thousand cells at a time: 2,000 neurons x 500 groups would stall the page.
const CELLS_AT_ONCE = 5000;
const DARKEST_SHADE = 0.42;

const byName = new Intl.Collator("en", { numeric: true });

/** `onOrder(neurons)` is told the order of the rows whenever it may have changed. */
export function neuronTable(onOrder) {
  const holder = el("div");
  const sorting = { column: null, descending: false };
  let [neurons, columns, pages] = [[], [], 1];

  function sortBy(column) {
    sorting.descending = sorting.column === column ? !sorting.descending : column > 0;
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

  const caption =
    "Firing rates in Hz, with 95% intervals. Click a heading to sort, or a name to open it.";
  return {
    node: card({ title: "Neurons", caption }, holder),
    update(summary) {
      [neurons, columns] = [summary.neurons, columnsFor(summary.groups)];
      render();
    },
  };
}

function columnsFor(groups) {
  const plain = (title, value, format) => ({
    title,
    value,
    cell: (neuron) => el("td", {}, value(neuron) === null ? "" : format(value(neuron))),
  });
  return [
    {
      title: "Neuron",
      value: (neuron) => neuron.name,
      cell: ({ name, job_id }) =>
        el("th", { scope: "row" }, el("a", { href: `#/jobs/${job_id}` }, name)),
    },
    { title: "Warnings", value: (neuron) => concerns(neuron).length, cell: checkCell },
    plain("Spikes", (neuron) => neuron.n_spikes, count),
    plain(
      "Decay (s)",
      (neuron) => neuron.decay_time_s?.mean ?? null,
      (seconds) => seconds.toFixed(2),
    ),
    ...groups.map((label, position) => ({
      title: groups.length > 1 ? label : "Rate (Hz)",
      value: (neuron) => neuron.rates[position]?.rate_hz.mean ?? null,
      cell: (neuron) => rateCell(neuron.rates, position),
    })),
  ];
}

/** Neurons without a value come last in either direction. */
function sorted(neurons, value, descending) {
  const compare = (a, b) => (typeof a === "string" ? byName.compare(a, b) : a - b);
  const known = neurons.filter((neuron) => value(neuron) !== null);
  known.sort((a, b) => (descending ? -1 : 1) * compare(value(a), value(b)));
  return [...known, ...neurons.filter((neuron) => value(neuron) === null)];
}

function concerns({ error, warnings }) {
  return error ? [error] : warnings;
}

function checkCell(neuron) {
  const found = concerns(neuron);
  if (found.length === 0)
    return el("td", { class: "quiet" }, neuron.status === "succeeded" ? "none" : neuron.status);
  const title = found.map(({ message }) => message).join("\n");
  return el(
    "td",
    { class: "concern", title },
    found.map(({ code }) => code.replaceAll("_", " ")).join(", "),
  );
}

function rateCell(rates, position) {
  if (rates.length === 0) return el("td");
  const rate = firingRate(rates[position]);
  const cell = el("td", {}, hertz(rate));
  const highest = Math.max(...rates.map((other) => other.rate_hz.mean));
  if (rates.length > 1 && highest > 0)
    cell.style.background = shareColour((DARKEST_SHADE * rate.mean) / highest);
  return cell;
}
