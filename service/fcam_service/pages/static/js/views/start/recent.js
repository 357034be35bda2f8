// The latest recordings and single neurons on this service.

import { el } from "../../../shared/dom.js";
import { card } from "../../../shared/parts/card.js";
import { table } from "../../../shared/parts/table.js";
import { get } from "../../api.js";

const LIMIT = 20;

export async function recentCards(signal) {
  const [batches, jobs] = await Promise.all([
    get("v1/batches", { limit: LIMIT }, { signal }),
    get("v1/jobs", { limit: LIMIT, batch_id: "none" }, { signal }),
  ]);
  const work = [
    ...batches.items.map((batch) => ({ ...batch, href: `#/batches/${batch.id}` })),
    ...jobs.items.map((job) => ({ ...job, href: `#/jobs/${job.id}`, n_neurons: 1 })),
  ];
  const rows = work
    .sort((a, b) => Date.parse(b.created_at) - Date.parse(a.created_at))
    .slice(0, LIMIT)
    .map(({ href, name, n_neurons, status, created_at }) => [
      el("a", { href }, name ?? "Unnamed"),
      String(n_neurons),
      status,
      new Date(created_at).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" }),
    ]);
  return rows.length > 0
    ? [card({ title: "Recent" }, table(["Name", "Neurons", "Status", "Sent"], rows))]
    : [];
}
