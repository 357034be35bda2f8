"""Steps 5 and 7 of the appendix: the atoms' values, and keeping the occupied ones in front."""

import math

from numpy.random import Generator

from fcam_engine.sampling.kernels.carry import NO_CARRY, Carry, carried, felt, pushed
from fcam_engine.sampling.kernels.jit import inlined, kernel
from fcam_engine.sampling.kernels.kalman import TINY
from fcam_engine.sampling.kernels.random_draws import accepts, draw_gamma, draw_normal
from fcam_engine.sampling.kernels.spike_likelihood import apply_change, link_of, reach_of
from fcam_engine.sampling.kernels.state import Bytes, Floats, Prior, State
from fcam_engine.sampling.kernels.workspace import AtomSpace

STEPS_AN_ATOM = 4
OVERRELAXATION = 0.9


@kernel
def log_slab(amplitude: float, prior: Prior) -> float:
    """The log prior density of a positive atom."""
    if amplitude <= prior.amplitude_floor:
        return -math.inf
    shape, rate = prior.amplitude
    return (shape - 1) * math.log(amplitude) - rate * amplitude + prior.amplitude_log_constant


@kernel
def draw_empty_atoms(prior: Prior, state: State, rng: Generator) -> None:
    for atom in range(state.scalars.n_occupied + 1, state.scalars.n_atoms + 1):
        state.atoms[atom] = 0.0
        while state.atoms[atom] <= prior.amplitude_floor:
            state.atoms[atom] = draw_gamma(prior.amplitude[0], rng) / prior.amplitude[1]


@kernel
def drop_empty_atoms(state: State, new_label: Bytes) -> None:
    """Relabel, so that the atoms with a spike are the first L+."""
    scalars = state.scalars
    n_labels = max(scalars.n_atoms, scalars.n_occupied) + 1
    for atom in range(n_labels):
        new_label[atom] = 0
    for i in range(scalars.n_spikes):
        new_label[state.label[state.spike_frames[i]]] = 1
    occupied = 0
    for atom in range(1, n_labels):
        if new_label[atom] > 0:
            occupied += 1
            new_label[atom], state.atoms[occupied] = occupied, state.atoms[atom]
    for i in range(scalars.n_spikes):
        t = state.spike_frames[i]
        state.label[t] = new_label[state.label[t]]
    scalars.n_occupied = occupied


@kernel
def update_atoms(prior: Prior, state: State, space: AtomSpace, rng: Generator) -> None:
    """Move each occupied atom in turn; their likelihood is Gaussian given the labels."""
    n, spikes = state.scalars.n_occupied + 1, space.spikes[: state.scalars.n_spikes]
    gram, slope, moved = space.gram, space.slope, space.shift
    _atom_likelihood(state, space)
    for atom in range(1, n):
        curvature, start = 2 * gram[atom, atom], state.atoms[atom]
        shift = _draw_shift(start, slope[atom], curvature, prior, rng)
        state.atoms[atom], moved[atom] = start + shift, shift
        for other in range(1, n):
            slope[other] -= shift * (gram[atom, other] + gram[other, atom])
    for i in range(state.scalars.n_spikes):
        spikes[i]["change"] = moved[state.label[state.spike_frames[i]]]
    apply_change(spikes)


@kernel
def _draw_shift(
    value: float, slope: float, curvature: float, prior: Prior, rng: Generator
) -> float:
    """One atom's move, under a log likelihood of slope x - curvature x^2 / 2.

    An atom and its labels hold each other back, so that together they only diffuse. Where the
    atom is near Gaussian it is overrelaxed (Adler, 1981), which doubles the pace.
    """
    shape, rate = prior.amplitude
    sd = 1 / math.sqrt(curvature + rate * rate / shape)
    mean = slope / curvature
    if curvature > 10 * rate * rate / shape and value + mean > prior.amplitude_floor + 2 * sd:
        shift = (1 + OVERRELAXATION) * mean + math.sqrt(
            (1 - OVERRELAXATION**2) / curvature
        ) * draw_normal(rng)
        return (
            shift if accepts(log_slab(value + shift, prior) - log_slab(value, prior), rng) else 0.0
        )
    shift, current = 0.0, log_slab(value, prior)
    for _ in range(STEPS_AN_ATOM):
        proposal = shift + 2.4 * sd * draw_normal(rng)
        proposed = log_slab(value + proposal, prior) + proposal * (
            slope - 0.5 * curvature * proposal
        )
        if accepts(proposed - current, rng):
            shift, current = proposal, proposed
    return shift


@kernel
def _atom_likelihood(state: State, space: AtomSpace) -> None:
    """The log likelihood's slope in the atoms, and its curvature as gram plus its transpose."""
    n, carries = state.scalars.n_occupied + 1, space.carries
    for atom in range(n):
        space.slope[atom] = 0.0
        _keep(NO_CARRY, carries, atom)
        for other in range(n):
            space.gram[atom, other] = 0.0
    for i in range(state.scalars.n_spikes):
        atom, spike = state.label[state.spike_frames[i]], space.spikes[i]
        reach, link = reach_of(spike), link_of(spike)
        space.slope[atom] += spike["score"]
        space.gram[atom, atom] -= 0.5 * spike["precision"]
        for other in range(1, n):
            carry = Carry(
                carries[other, 0], carries[other, 1], carries[other, 2], carries[other, 3]
            )
            carry = pushed(carry, 1.0 if other == atom else TINY)
            space.gram[atom, other] += felt(carry, reach)
            _keep(carried(carry, link), carries, other)


@inlined
def _keep(carry: Carry, carries: Floats, atom: int) -> None:
    carries[atom, 0], carries[atom, 1], carries[atom, 2], carries[atom, 3] = carry
