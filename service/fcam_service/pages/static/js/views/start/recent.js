// The recordings and single neurons on this service, newest first: a page at a time, or by name.

import { button, el, fill } from "../../../shared/dom.js";
import { count, dateAndTime } from "../../../shared/format.js";
import { card } from "../../../shared/parts/card.js";
import { reporting } from "../../../shared/parts/notices.js";
import { table } from "../../../shared/parts/table.js";
import { get } from "../../api.js";
import { stateOf } from "../../parts/progress.js";
import { origin } from "../../parts/refit.js";

const A_PAGE = 20;
const REFRESH_MS = 5000;

export async function recentCard(signal) {
  const holder = el("div");
  let [lists, first, latest, drawn] = [[], 0, 0, ""];

  /** From the entry `start` on. The first page is always fetched anew. */
  async function show(start) {
    const [turn, text] = [++latest, search.value.trim()];
    const own = start > 0 ? lists : listsOf(text ? { search: text } : {});
    const filled = await Promise.all(own.map((list) => upTo(list, start + A_PAGE + 1, signal)));
    if (turn !== latest) return;
    [lists, first] = [filled, start];
    const work = lists
      .flatMap(({ items }) => items)
      .sort((a, b) => Date.parse(b.created_at) - Date.parse(a.created_at));
    const shown = work.slice(first, first + A_PAGE);
    node.hidden = work.length === 0 && search.value === "" && drawn === "";
    [newer.hidden, older.hidden] = [first === 0, work.length <= first + A_PAGE];
    if (node.hidden || drawn === JSON.stringify(shown)) return;
    drawn = JSON.stringify(shown);
    const headings = ["Name", "Neurons", "Status", "Sent"];
    fill(holder, shown.length > 0 ? table(headings, shown.map(row)) : "Nothing has this name.");
  }

  const goTo = (start) => reporting(() => show(start()));
  const search = el("input", {
    type: "search",
    placeholder: "Search by name",
    "aria-label": "Search by name",
    oninput: goTo(() => 0),
  });
  const newer = button(
    "Newer",
    goTo(() => first - A_PAGE),
  );
  const older = button(
    "Older",
    goTo(() => first + A_PAGE),
  );
  const node = card({ title: "Recent", tools: [search, newer, older] }, holder);
  await show(0);
  const refresh = () => first === 0 && !document.hidden && show(0).catch(() => {});
  const timer = setInterval(refresh, REFRESH_MS);
  signal.addEventListener("abort", () => clearInterval(timer));
  return node;
}

function listsOf(query) {
  return [
    { path: "v1/batches", query, items: [] },
    { path: "v1/jobs", query: { ...query, batch_id: "none" }, items: [] },
  ];
}

/** The list with `n` items, or with all that there are. */
async function upTo(list, n, signal) {
  const { path, query, items, cursor } = list;
  if (items.length >= n || cursor === null) return list;
  const next = { ...query, limit: n - items.length, ...(cursor && { cursor }) };
  const page = await get(path, next, { signal });
  return { ...list, items: [...items, ...page.items], cursor: page.next_cursor };
}

function row(entry) {
  const link = el("a", { href: entry.links.self.replace("/v1", "#") }, entry.name ?? "Unnamed");
  return [
    [link, entry.refit_of && el("div", { class: "facts" }, origin(entry))],
    count(entry.n_neurons ?? 1),
    stateOf(entry),
    dateAndTime(entry.created_at),
  ];
}
