"""Split one atom in two, or merge two that are neighbours in value; L grows or shrinks with it.

Both directions start from one reference, in which the spikes concerned (the members) share the
value that fits them best, so that each can work out the chance of the other. A split deals the
members out, and draws the two values from their Gaussian likelihood.
"""

import math

from numpy.random import Generator

from fcam_engine.sampling.kernels.atom_allocation import allocate
from fcam_engine.sampling.kernels.atoms import drop_empty_atoms, log_slab
from fcam_engine.sampling.kernels.counts import recount
from fcam_engine.sampling.kernels.jit import kernel
from fcam_engine.sampling.kernels.random_draws import (
    LOG_TWO_PI,
    accepts,
    draw_below,
    draw_normal,
)
from fcam_engine.sampling.kernels.spike_likelihood import apply_change, try_change
from fcam_engine.sampling.kernels.state import Integers, Prior, Records, State
from fcam_engine.sampling.kernels.telescoping import add_atoms, log_ratio_of_adding
from fcam_engine.sampling.kernels.two_shifts import (
    NEITHER,
    common_precision,
    draw_shifts,
    log_gain,
    log_shifts_density,
    two_shifts,
)
from fcam_engine.sampling.kernels.workspace import AtomSpace


@kernel
def split_or_merge_atoms(
    group: Integers, prior: Prior, state: State, space: AtomSpace, rng: Generator
) -> None:
    atoms, spikes = state.atoms, space.spikes[: state.scalars.n_spikes]
    splitting = rng.random() < 0.5
    first, second = _choose_atoms(splitting, state, rng)
    n = _gather_members(first, second, state, space) if first > 0 else 0
    if n < 2:
        return
    centre = _move_to_reference(atoms[first], atoms[second], spikes)
    log_ratio = allocate(n, splitting, group, state, space, rng)

    # From here on, values are shifts from the centre: x and y for the two, and one for the merged.
    shifts = two_shifts(spikes)
    precision = common_precision(shifts)
    if splitting:
        (x, y), merged = draw_shifts(shifts, rng), atoms[first] - centre
        if _count_below(centre + x, first, state) != _count_below(centre + y, first, state):
            return  # not neighbours, so no merge could undo it
    else:
        x, y = atoms[first] - centre, atoms[second] - centre
        merged = draw_normal(rng) / math.sqrt(precision)
    log_ratio += log_gain(shifts, x, y) - log_gain(shifts, merged, merged)
    log_ratio += (
        log_slab(centre + x, prior) + log_slab(centre + y, prior) - log_slab(centre + merged, prior)
    )
    log_ratio += 0.5 * (math.log(precision) - LOG_TWO_PI - precision * merged * merged)
    log_ratio -= log_shifts_density(shifts, x, y)

    added = 1 if splitting else -1
    if accepts(added * log_ratio + log_ratio_of_adding(added, prior, state), rng):
        values = (centre + x, centre + y) if splitting else (centre + merged, centre + merged)
        _relabel(
            (first, state.scalars.n_occupied + 1 if splitting else first), values, state, spikes
        )
        add_atoms(added, prior, state.scalars)
        drop_empty_atoms(state, space.new_label)
        recount(group, state)


@kernel
def _choose_atoms(splitting: bool, state: State, rng: Generator) -> tuple[int, int]:
    """One atom twice, or two neighbours in random order; label 0 if there are too few."""
    n_choices = state.scalars.n_occupied - (0 if splitting else 1)
    if n_choices < 1:
        return 0, 0
    rank = draw_below(n_choices, rng)
    low, high = _atom_of_rank(rank, state), _atom_of_rank(rank + (0 if splitting else 1), state)
    if low == 0 or high == 0:
        return 0, 0
    return (low, high) if rng.random() < 0.5 else (high, low)


@kernel
def _atom_of_rank(rank: int, state: State) -> int:
    for atom in range(1, state.scalars.n_occupied + 1):
        if _count_below(state.atoms[atom], atom, state) == rank:
            return atom
    return 0


@kernel
def _count_below(value: float, skipped: int, state: State) -> int:
    count = 0
    for atom in range(1, state.scalars.n_occupied + 1):
        count += atom != skipped and state.atoms[atom] < value
    return count


@kernel
def _gather_members(first: int, second: int, state: State, space: AtomSpace) -> int:
    """List the spikes of the two atoms, and give every spike its side."""
    n = 0
    for i in range(state.scalars.n_spikes):
        atom, spike = state.label[state.spike_frames[i]], space.spikes[i]
        spike["side"] = 0 if atom == first else 1 if atom == second else NEITHER
        spike["trial_score"], space.members[n] = spike["score"], i
        n += spike["side"] != NEITHER
    return n


@kernel
def _move_to_reference(first: float, second: float, spikes: Records) -> float:
    """Write the trial scores at the members' best common value, which it returns."""
    shifts = two_shifts(spikes)
    slope_at_zero = shifts.x_slope + first * (shifts.x_curvature + shifts.coupling)
    slope_at_zero += shifts.y_slope + second * (shifts.y_curvature + shifts.coupling)
    centre = slope_at_zero / common_precision(shifts)
    for i in range(len(spikes)):
        side = spikes[i]["side"]
        spikes[i]["change"] = 0.0 if side == NEITHER else centre - (second if side else first)
    try_change(spikes)
    return centre


@kernel
def _relabel(
    labels: tuple[int, int], values: tuple[float, float], state: State, spikes: Records
) -> None:
    """Give each side its label and value."""
    for i in range(len(spikes)):
        side, t = spikes[i]["side"], state.spike_frames[i]
        spikes[i]["change"] = 0.0
        if side != NEITHER:
            spikes[i]["change"] = values[side] - state.atoms[state.label[t]]
            state.label[t] = labels[side]
    state.atoms[labels[0]], state.atoms[labels[1]] = values
    apply_change(spikes)
