"""Point estimates of partitions, from draws of them."""

from collections.abc import Iterable

import numpy as np
from scipy.special import xlogy

from fcam_engine.sampling.kernels.partition_search import ABSENT, improve_partition
from fcam_engine.sampling.kernels.state import Integers

SPARE_CLUSTERS = 4


def minimise_vi(draws: Integers, starts: Iterable[Integers]) -> Integers:
    """The best partition that a local search finds from each start, and from none.

    `draws` is draws x items, with labels from 0, or ABSENT where a draw lacks the item.
    """
    n_draws, n_items = draws.shape
    n_labels = int(draws.max(initial=0)) + 1
    n_clusters = n_labels + SPARE_CLUSTERS
    by_item = np.ascontiguousarray(draws.T, dtype=np.int32)
    counts = np.arange(n_items + 2.0)
    gain = np.diff(xlogy(counts, counts))
    best, lowest = np.zeros(n_items, np.int32), np.inf
    for start in (np.full(n_items, ABSENT), np.zeros(n_items), *starts):
        estimate = start.astype(np.int32)
        tables = np.zeros((n_draws, n_labels, n_clusters), np.int32)
        sizes = np.zeros((n_draws, n_clusters), np.int32)
        loss = improve_partition(estimate, by_item, tables, sizes, gain, np.empty(n_clusters))
        if loss < lowest - 1e-6:
            best, lowest = estimate, loss
    return numbered_in_order(best[None]).ravel()


def numbered_in_order(partitions: Integers) -> Integers:
    """Renumber each row's clusters as they first appear, so equal partitions are equal rows."""
    n_rows, n_items = partitions.shape
    rows = np.arange(n_rows)[:, None]
    first = np.full((n_rows, int(partitions.max(initial=0)) + 1), n_items)
    np.minimum.at(first, (rows, partitions), np.arange(n_items))
    return first.argsort(axis=1).argsort(axis=1)[rows, partitions].astype(np.int32)
