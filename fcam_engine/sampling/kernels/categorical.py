"""Exact draws from log weights, without calling exp.

Each weight is rounded up to an entry of a table; a draw from that envelope is then kept with the
ratio of the weight to its entry, which is above 0.96 (rejection sampling).
"""

import math

import numpy as np
from numpy.random import Generator

from fcam_engine.sampling.kernels.jit import inlined
from fcam_engine.sampling.kernels.workspace import Choices

STEPS_A_NAT = 32
LAST_STEP = 30 * STEPS_A_NAT
ENVELOPE = np.exp(-np.arange(LAST_STEP + 1) / STEPS_A_NAT)


@inlined
def draw_index(options: Choices, n: int, rng: Generator) -> int:
    """An index below n, in proportion to exp(logs)."""
    top = cover(options, n)
    while True:
        index = pick(options, n, rng)
        if not rejects(options.logs[index], top, rng):
            return index


@inlined
def cover(options: Choices, n: int) -> float:
    """Sum up the envelope, relative to the largest log weight, which it returns."""
    log_weights, top = options.logs, -math.inf
    for i in range(n):
        top = top if top > log_weights[i] else log_weights[i]
    total = 0.0
    for i in range(n):
        total += ceiling(log_weights[i] - top)
        options.cumulative[i] = total
    return top


@inlined
def pick(options: Choices, n: int, rng: Generator) -> int:
    mark = rng.random() * options.cumulative[n - 1]
    index = 0
    for i in range(n - 1):
        index += options.cumulative[i] <= mark
    return index


@inlined
def rejects(log_weight: float, top: float, rng: Generator) -> bool:
    """Whether a pick is turned down. One with NaN is not, so that no loop can be endless."""
    shortfall = top - log_weight - float(_step(log_weight - top)) / STEPS_A_NAT
    mark = 1 - rng.random()
    return mark > 1 - shortfall and math.log(mark) > -shortfall


@inlined
def ceiling(log_weight: float) -> float:
    """At least exp(log_weight), for a log weight of 0 or less."""
    return float(ENVELOPE[_step(log_weight)])


@inlined
def _step(log_weight: float) -> np.uint32:
    steps = -log_weight * STEPS_A_NAT
    return np.uint32(steps if steps < LAST_STEP else LAST_STEP)
