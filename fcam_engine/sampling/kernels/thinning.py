"""Skipping empty frames exactly: bound their chance of a spike, and thin against the bound.

A frame under the bound is looked at with the bound's chance, and then spikes with its own chance
divided by that. Most frames so cost one comparison, and neither an exp nor a random number.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fcam_engine.sampling.kernels.categorical import ceiling
from fcam_engine.sampling.kernels.frame_moves import Frame, log_chance
from fcam_engine.sampling.kernels.jit import inlined, kernel
from fcam_engine.sampling.kernels.state import Floats, Records

NEVER = 1 << 40
BLOCK = 64


class Bound(NamedTuple):
    """A frame with no higher score and no lower precision has no higher chance of a spike."""

    score: float
    precision: float
    chance: float
    mean_gap: float
    """1 / -log(1 - chance), the scale of the gaps between the frames that are looked at."""


@kernel
def choose_bound(runs: Records, log_weights: Floats, atoms: Floats, log_odds: Floats) -> Bound:
    """The bound that leaves the fewest frames to be weighed. Any bound is exact."""
    mean_precision, start = 0.0, 0
    for run in runs:
        mean_precision += run["precision"] * (run["stop"] - start) / runs[-1]["stop"]
        start = run["stop"]
    precision = (0.99 if len(runs) < start // 10 else 0.85) * mean_precision
    for label in range(len(atoms)):
        log_odds[label] = -math.inf
        for k in range(len(log_weights)):
            log_odds[label] = max(log_odds[label], log_weights[k, label] - log_weights[k, 0])
    best, least_work = Bound(0.0, precision, 1.0, 0.0), math.inf
    for step in range(11):
        z = 0.4 * step  # the scores of empty frames are about N(0, precision)
        score = z * math.sqrt(precision)
        odds = spike_odds(Frame(log_odds, 0.0, score, precision), atoms)
        work = odds + 0.5 * math.erfc(z / math.sqrt(2))
        if work < least_work:
            least_work = work
            best = Bound(score, precision, odds / (1 + odds), 1 / math.log1p(odds))
    return best


@kernel
def spike_odds(frame: Frame, atoms: Floats) -> float:
    odds = 0.0
    for label in range(1, len(atoms)):
        log_odds = log_chance(frame, atoms, label) - frame.log_weights[0]
        if log_odds > -700:  # exp is slow to underflow
            odds += math.exp(log_odds)
    return odds


@inlined
def empty_frame_spikes(frame: Frame, atoms: Floats, looked_at: float, rng: Generator) -> bool:
    """Whether it does, given that the sweep looks at this frame with chance `looked_at`."""
    mark, top = rng.random() * looked_at, -math.inf
    for label in range(1, len(atoms)):
        log_odds = log_chance(frame, atoms, label) - frame.log_weights[0]
        top = top if top > log_odds else log_odds
    if mark > (len(atoms) - 1) * ceiling(min(top, 0.0)):
        return False  # nearly always, and without an exp
    return mark < 1 / (1 + 1 / spike_odds(frame, atoms))


@inlined
def draw_gap(bound: Bound, rng: Generator) -> int:
    """How many frames under the bound to pass over before one is looked at: a geometric draw."""
    gap = rng.standard_exponential() * bound.mean_gap
    return int(gap) if gap < NEVER else NEVER


@inlined
def count_under(scores: Floats, limit: float) -> int:
    """How many of the first scores are not above the limit. Whole blocks are compared at once."""
    if len(scores) == 0 or scores[0] > limit:
        return 0
    for start in range(0, len(scores), BLOCK):
        block = scores[start : start + BLOCK]
        first = np.uint64(BLOCK)
        for i in range(len(block)):
            first = min(first, np.uint64(i if block[i] > limit else BLOCK))
        if first < BLOCK:
            return start + int(np.int64(first))
    return len(scores)
