"""The partition that minimises the posterior expected variation of information (VI).

With f(x) = x log x and n_kl the items in cluster k of the estimate and cluster l of a draw,
n VI = sum f(n_k.) + sum f(n_.l) - 2 sum f(n_kl). Keeping these tables for every draw makes moving
an item cheap, and needs no items x items matrix (Dahl, Johnson and Mueller, 2022).
"""

import math

from fcam_engine.sampling.kernels.jit import entry_point, inlined
from fcam_engine.sampling.kernels.state import Floats, Integers

ABSENT = -1
"""An item that a draw does not hold, or that the estimate has not placed yet."""

MAX_SWEEPS = 20


@entry_point
def improve_partition(
    estimate: Integers,
    draws: Integers,
    tables: Integers,
    sizes: Integers,
    gain: Floats,
    costs: Floats,
) -> float:
    """Move items one at a time while that lowers the loss, which it returns but for a constant.

    `draws` is items x draws. `tables` (draws x labels x clusters) and `sizes` (draws x clusters)
    come as zeros; `gain[n]` is f(n + 1) - f(n); `costs` has space for each cluster.
    """
    loss, n_used = 0.0, 0
    for item in range(len(estimate)):
        if estimate[item] != ABSENT:
            loss += _count(estimate[item], draws[item], 1, tables, sizes, gain)
            n_used = max(n_used, estimate[item] + 1)
    for _ in range(MAX_SWEEPS):
        start_loss, placed = loss, False
        for item in range(len(estimate)):
            if estimate[item] != ABSENT:
                loss += _count(estimate[item], draws[item], -1, tables, sizes, gain)
            placed |= estimate[item] == ABSENT
            estimate[item] = _best_cluster(draws[item], tables, sizes, gain, costs[: n_used + 1])
            loss += _count(estimate[item], draws[item], 1, tables, sizes, gain)
            n_used = max(n_used, estimate[item] + 1)
        if not placed and loss > start_loss - 1e-6:
            break
    return loss


@inlined
def _count(
    k: int, labels: Integers, sign: int, tables: Integers, sizes: Integers, gain: Floats
) -> float:
    """Add an item to cluster k or take it out, and return the change of the loss."""
    change, offset = 0.0, min(sign, 0)
    for draw in range(len(labels)):
        if labels[draw] != ABSENT:
            change += (
                gain[sizes[draw, k] + offset] - 2 * gain[tables[draw, labels[draw], k] + offset]
            )
            sizes[draw, k] += sign
            tables[draw, labels[draw], k] += sign
    return sign * change


@inlined
def _best_cluster(
    labels: Integers, tables: Integers, sizes: Integers, gain: Floats, costs: Floats
) -> int:
    for k in range(len(costs)):
        costs[k] = 0.0
    for draw in range(len(labels)):
        if labels[draw] != ABSENT:
            size, shared = sizes[draw], tables[draw, labels[draw]]
            for k in range(len(costs)):
                costs[k] += gain[size[k]] - 2 * gain[shared[k]]
    best, lowest = 0, math.inf
    for k in range(len(costs)):
        if costs[k] < lowest:
            best, lowest = k, costs[k]
    return best
