"""Dealing spikes out to the two sides of a split, one by one (Dahl and Newcomb, 2022)."""

import math

from numpy.random import Generator

from fcam_engine.sampling.kernels.counts import dirichlet_shape
from fcam_engine.sampling.kernels.jit import inlined, kernel
from fcam_engine.sampling.kernels.random_draws import draw_below, log_rising, shuffle
from fcam_engine.sampling.kernels.state import Integers, Records, State
from fcam_engine.sampling.kernels.two_shifts import LEAST_PRECISION
from fcam_engine.sampling.kernels.workspace import AtomSpace

LONGEST_ODDS = 30.0

Sides = tuple[float, float]


@kernel
def allocate(
    n: int, splitting: bool, group: Integers, state: State, space: AtomSpace, rng: Generator
) -> float:
    """Give the n members their sides, or in a merge follow the sides that they have.

    Returns these labels' part of a split's log ratio: their prior over that of one atom, and the
    chance of the merge's choices over the split's. A spike leans to the side whose mean amplitude
    is nearer, and which has more spikes of its cluster.
    """
    counts, order, shape = space.side_counts, space.members[:n], dirichlet_shape(1, state.scalars)
    for k in range(state.scalars.n_clusters):
        counts[k, 0] = counts[k, 1] = 0
    _shuffle_from_anchors(order, splitting, space.spikes, rng)
    scores = precisions = (0.0, 0.0)
    log_chance, chance = 0.0, 1.0
    for position in range(n):
        spike = space.spikes[order[position]]
        k = state.cluster[group[state.spike_frames[order[position]]]]
        score, precision = spike["trial_score"], spike["precision"] + LEAST_PRECISION
        if position < 2:
            spike["side"] = position
        else:
            odds = (counts[k, 1] + shape) / (counts[k, 0] + shape)
            odds *= _likelihood_odds(score, precision, scores, precisions)
            if splitting:
                spike["side"] = rng.random() * (1 + odds) < odds
            chance *= (odds if spike["side"] else 1.0) / (1 + odds)
            if chance < 1e-200:
                log_chance, chance = log_chance + math.log(chance), 1.0
        side = spike["side"]
        counts[k, side] += 1
        scores = scores[0] + (1 - side) * score, scores[1] + side * score
        precisions = precisions[0] + (1 - side) * precision, precisions[1] + side * precision

    total, n_second = -log_chance - math.log(chance), 0
    for k in range(state.scalars.n_clusters):
        total += log_rising(shape, counts[k, 0]) + log_rising(shape, counts[k, 1])
        total -= log_rising(shape, counts[k, 0] + counts[k, 1])
        n_second += counts[k, 1]
    # A split picks two anchors in order; a merge, an order of its atoms and an anchor in each.
    return total + math.log(n * (n - 1) / (2 * n_second * (n - n_second)))


@inlined
def _likelihood_odds(score: float, precision: float, scores: Sides, precisions: Sides) -> float:
    """How much better side 1 predicts a spike's amplitude than side 0, were spikes independent."""
    first, second = precision * precisions[0], precision * precisions[1]
    first_scale = 1 / (first * (precision + precisions[0]))
    second_scale = 1 / (second * (precision + precisions[1]))
    distance = first_scale * (score * precisions[0] - scores[0] * precision) ** 2
    distance -= second_scale * (score * precisions[1] - scores[1] * precision) ** 2
    spread = second / first * math.sqrt(second_scale / first_scale)
    return float(spread * math.exp(min(max(0.5 * distance, -LONGEST_ODDS), LONGEST_ODDS)))


@inlined
def _shuffle_from_anchors(
    order: Integers, splitting: bool, spikes: Records, rng: Generator
) -> None:
    """Into a random order, in which the first two are the anchors of sides 0 and 1."""
    if not splitting:
        for anchor in range(2):
            pick = draw_below(len(order), rng)
            while spikes[order[pick]]["side"] != anchor:
                pick = draw_below(len(order), rng)
            order[anchor], order[pick] = order[pick], order[anchor]
    shuffle(order[0 if splitting else 2 :], rng)
