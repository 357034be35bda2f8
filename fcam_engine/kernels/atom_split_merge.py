"""Split one atom in two, or merge two that are neighbours in value.

The spikes are allocated one by one (Dahl and Newcomb, 2022), and the values are then drawn from
their Gaussian likelihood. Both directions start from the same reference, in which the spikes
concerned share the one value that fits them best, so each can work out the chance of the other.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from fcam_engine.kernels.atoms import drop_empty_atoms, log_slab
from fcam_engine.kernels.chance import (
    LOG_TWO_PI,
    accepts,
    choose_side,
    draw_below,
    draw_normal,
    faded,
    log_rising,
    shuffle,
)
from fcam_engine.kernels.counts import dirichlet_shape
from fcam_engine.kernels.jit import kernel
from fcam_engine.kernels.spike_likelihood import apply_change
from fcam_engine.kernels.state import Data, Prior, Scratch, State

LOW, HIGH, ELSEWHERE = 0, 1, 2
LEAST_PRECISION = 1e-3
"""Added to the proposals' precisions, for spikes on frames about which the data say nothing."""


class Quadratic(NamedTuple):
    """The log likelihood of shifting the spikes of the low side by x and of the high side by y."""

    low_slope: float
    high_slope: float
    low_curvature: float
    high_curvature: float
    coupling: float


@kernel
def split_or_merge_atoms(
    data: Data, prior: Prior, state: State, scratch: Scratch, rng: Generator
) -> None:
    scalars, atoms = state.scalars, state.atoms
    splitting = rng.random() < 0.5
    n_merged = scalars.n_occupied if splitting else scalars.n_occupied - 1
    if n_merged < 1 or n_merged == scalars.n_atoms:
        return
    rank = draw_below(n_merged, rng)
    low = _atom_of_rank(state, rank)
    high = low if splitting else _atom_of_rank(state, rank + 1)
    n = _list_members(low, high, state, scratch, rng)
    if n < 2:
        return

    # The reference: every member at the best common value.
    _shift_members(n, atoms[low], atoms[low], atoms[low], atoms[high], state, scratch)
    whole = _quadratic(state, scratch)
    curvature = whole.low_curvature + 2 * whole.coupling + whole.high_curvature
    precision = curvature + LEAST_PRECISION
    centre = (
        atoms[low] + (whole.low_slope + whole.high_slope - LEAST_PRECISION * atoms[low]) / precision
    )
    _shift_members(n, centre, centre, atoms[low], atoms[low], state, scratch)

    log_ratio = -_allocate(n, splitting, data, state, scratch, rng)
    log_ratio += _log_partition_ratio(n, n_merged, state, scratch)
    sides = _quadratic(state, scratch)
    merged = atoms[low] if splitting else centre + draw_normal(rng) / math.sqrt(precision)
    x, y = _draw_shifts(sides, rng) if splitting else (atoms[low] - centre, atoms[high] - centre)
    shift = merged - centre
    log_ratio += _gain(sides, x, y) - _gain(sides, shift, shift) - _log_shifts_density(sides, x, y)
    log_ratio += 0.5 * (math.log(precision) - LOG_TWO_PI - precision * shift * shift)
    log_ratio += log_slab(centre + x, prior) + log_slab(centre + y, prior) - log_slab(merged, prior)

    if splitting:
        taken = _are_neighbours(centre + x, centre + y, low, state) and accepts(log_ratio, rng)
    else:
        taken = accepts(-log_ratio, rng)
    if taken and splitting:
        scalars.n_occupied += 1
        high = scalars.n_occupied
        atoms[low], atoms[high] = centre + x, centre + y
    elif taken:
        atoms[low] = atoms[high] = merged
    _shift_members(n, atoms[low], atoms[high], centre, centre, state, scratch)
    if taken:
        _relabel(n, low, high, splitting, state, scratch)


@kernel
def _atom_of_rank(state: State, rank: int) -> int:
    for atom in range(1, state.scalars.n_occupied + 1):
        if _count_below(state.atoms[atom], atom, state) == rank:
            return atom
    return 1


@kernel
def _count_below(value: float, skipped: int, state: State) -> int:
    count = 0
    for atom in range(1, state.scalars.n_occupied + 1):
        count += atom != skipped and state.atoms[atom] < value
    return count


@kernel
def _are_neighbours(low_value: float, high_value: float, replaced: int, state: State) -> bool:
    """Whether a merge could pick these two, in this order."""
    below = _count_below(low_value, replaced, state)
    return low_value < high_value and below == _count_below(high_value, replaced, state)


@kernel
def _list_members(low: int, high: int, state: State, scratch: Scratch, rng: Generator) -> int:
    """List the spikes of the two atoms in random order, behind one anchor for each side."""
    members, side, n = scratch.members, scratch.side, 0
    for i in range(state.scalars.n_spikes):
        atom = state.label[state.spike_frames[i]]
        side[i] = LOW if atom == low else HIGH if atom == high else ELSEWHERE
        members[n] = i
        n += side[i] != ELSEWHERE
    if low != high:
        for anchor in (LOW, HIGH):
            pick = draw_below(n, rng)
            while side[members[pick]] != anchor:
                pick = draw_below(n, rng)
            members[anchor], members[pick] = members[pick], members[anchor]
    shuffle(members[0 if low == high else 2 : n], rng)
    return n


@kernel
def _shift_members(
    n: int,
    new_low: float,
    new_high: float,
    old_low: float,
    old_high: float,
    state: State,
    scratch: Scratch,
) -> None:
    changes = (new_low - old_low, new_high - old_high, 0.0)
    for i in range(state.scalars.n_spikes):
        scratch.spikes.change[i] = changes[scratch.side[i]]
    apply_change(scratch.spikes, state.scalars.n_spikes)


@kernel
def _quadratic(state: State, scratch: Scratch) -> Quadratic:
    spikes = scratch.spikes
    low_slope = high_slope = low_curvature = high_curvature = coupling = low_carry = high_carry = (
        0.0
    )
    for i in range(state.scalars.n_spikes):
        precision = spikes.precision[i]
        if scratch.side[i] == LOW:
            low_slope += spikes.score[i]
            low_curvature += precision * (1 + 2 * low_carry)
            coupling += precision * high_carry
            low_carry += 1
        elif scratch.side[i] == HIGH:
            high_slope += spikes.score[i]
            high_curvature += precision * (1 + 2 * high_carry)
            coupling += precision * low_carry
            high_carry += 1
        low_carry, high_carry = (
            faded(low_carry * spikes.memory[i]),
            faded(high_carry * spikes.memory[i]),
        )
    return Quadratic(low_slope, high_slope, low_curvature, high_curvature, coupling)


@kernel
def _gain(sides: Quadratic, x: float, y: float) -> float:
    bend = sides.low_curvature * x * x + 2 * sides.coupling * x * y + sides.high_curvature * y * y
    return sides.low_slope * x + sides.high_slope * y - 0.5 * bend


@kernel
def _shifts_proposal(sides: Quadratic) -> tuple[float, float, float]:
    """The mean and precision of x, and the precision of y given x."""
    high_precision = sides.high_curvature + LEAST_PRECISION
    low_precision = sides.low_curvature + LEAST_PRECISION - sides.coupling**2 / high_precision
    mean = (sides.low_slope - sides.coupling * sides.high_slope / high_precision) / low_precision
    return mean, low_precision, high_precision


@kernel
def _draw_shifts(sides: Quadratic, rng: Generator) -> tuple[float, float]:
    mean, low_precision, high_precision = _shifts_proposal(sides)
    x = mean + draw_normal(rng) / math.sqrt(low_precision)
    y = (sides.high_slope - sides.coupling * x) / high_precision
    return x, y + draw_normal(rng) / math.sqrt(high_precision)


@kernel
def _log_shifts_density(sides: Quadratic, x: float, y: float) -> float:
    mean, low_precision, high_precision = _shifts_proposal(sides)
    y_mean = (sides.high_slope - sides.coupling * x) / high_precision
    distance = low_precision * (x - mean) ** 2 + high_precision * (y - y_mean) ** 2
    return 0.5 * (math.log(low_precision * high_precision) - distance) - LOG_TWO_PI


@kernel
def _allocate(
    n: int, splitting: bool, data: Data, state: State, scratch: Scratch, rng: Generator
) -> float:
    """Give each member a side, or follow the sides they have. Returns the log chance of the result."""
    counts, spikes, shape = scratch.side_counts, scratch.spikes, dirichlet_shape(1, state.scalars)
    for k in range(state.scalars.n_clusters):
        counts[k, LOW] = counts[k, HIGH] = 0
    scores, precisions = scratch.rows[0], scratch.rows[1]
    scores[LOW] = scores[HIGH] = precisions[LOW] = precisions[HIGH] = 0.0
    log_chance = 0.0
    for position in range(n):
        i = scratch.members[position]
        k = state.cluster[data.group[state.spike_frames[i]]]
        score, precision = spikes.score[i], spikes.precision[i] + LEAST_PRECISION
        side = position
        if position > HIGH:
            low_variance, high_variance = (
                1 / precision + 1 / precisions[LOW],
                1 / precision + 1 / precisions[HIGH],
            )
            urn = (counts[k, HIGH] + shape) / (counts[k, LOW] + shape)
            log_odds = 0.5 * (
                math.log(urn * urn * low_variance / high_variance)
                + (score / precision - scores[LOW] / precisions[LOW]) ** 2 / low_variance
                - (score / precision - scores[HIGH] / precisions[HIGH]) ** 2 / high_variance
            )
            side, log_step = choose_side(log_odds, -1 if splitting else int(scratch.side[i]), rng)
            log_chance += log_step
        scratch.side[i] = side
        counts[k, side] += 1
        scores[side] += score
        precisions[side] += precision
    return log_chance


@kernel
def _log_partition_ratio(n: int, n_merged: int, state: State, scratch: Scratch) -> float:
    """Split against merged: the prior of the labels, and the chance of picking these anchors."""
    counts, shape = scratch.side_counts, dirichlet_shape(1, state.scalars)
    total, n_low = math.log(state.scalars.n_atoms - n_merged), 0
    for k in range(state.scalars.n_clusters):
        total += log_rising(shape, counts[k, LOW]) + log_rising(shape, counts[k, HIGH])
        total -= log_rising(shape, counts[k, LOW] + counts[k, HIGH])
        n_low += counts[k, LOW]
    return total + math.log(n * (n - 1) / (n_low * (n - n_low)))


@kernel
def _relabel(n: int, low: int, high: int, splitting: bool, state: State, scratch: Scratch) -> None:
    for position in range(n):
        i = scratch.members[position]
        state.label[state.spike_frames[i]] = high if splitting and scratch.side[i] == HIGH else low
    if not splitting:
        drop_empty_atoms(state, scratch)
