"""Exact L0 spike inference by dynamic programming (Jewell and Witten, 2018).

It minimises sum (y_t - c_t)^2 / 2 + penalty x (the number of t with c_t != gamma c_t-1).
"""

import numba
import numpy as np
from numpy.typing import NDArray


def l0_jumps(trace: NDArray[np.float64], gamma: float, penalty: float) -> NDArray[np.float64]:
    """c_t - gamma c_t-1 of the optimum."""
    start_of, height = _last_segments(trace, gamma, penalty)
    calcium, starts, stop = np.empty(len(trace)), [], len(trace)
    while stop > 0:
        start = start_of[stop - 1]
        calcium[start:stop] = height[stop - 1] * gamma ** np.arange(stop - start)
        starts.append(stop := start)
    jumps, frames = np.zeros(len(trace)), np.array(starts[:-1], dtype=int)
    jumps[frames] = calcium[frames] - gamma * calcium[frames - 1]
    return jumps


@numba.njit
def _last_segments(
    trace: NDArray[np.float64], gamma: float, penalty: float
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """For each t, where the last decay of the best fit up to t starts, and how high.

    A start that falls a whole penalty behind the best can never win again, and is dropped.
    """
    n = len(trace)
    start_of, height = np.zeros(n, np.int64), np.zeros(n)
    before, cross, squares, power = np.zeros(n), np.zeros(n), np.zeros(n), np.ones(n)
    alive, n_alive, best = np.zeros(n, np.int64), 0, 0.0
    for t in range(n):
        alive[n_alive], before[t], best = t, best + penalty, np.inf
        n_alive += 1
        for s in alive[:n_alive]:
            cross[s] += power[s] * trace[t]
            squares[s] += power[s] ** 2
            power[s] = power[s] * gamma if power[s] > 1e-20 else 0.0
            cost = before[s] - 0.5 * cross[s] ** 2 / squares[s]
            if cost < best:
                best, start_of[t], height[t] = cost, s, cross[s] / squares[s]
        kept = 0
        for s in alive[:n_alive]:
            alive[kept] = s
            kept += before[s] - 0.5 * cross[s] ** 2 / squares[s] <= best + penalty
        n_alive = kept
    return start_of, height
