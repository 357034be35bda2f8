"""Steps 5 and 7 of the appendix: the values of the atoms, and keeping the occupied ones in front."""

import math

from numpy.random import Generator

from fcam_engine.kernels.chance import accepts, draw_gamma, draw_normal, faded
from fcam_engine.kernels.jit import kernel
from fcam_engine.kernels.spike_likelihood import apply_change
from fcam_engine.kernels.state import Floats, Prior, Scratch, SpikeLikelihood, State

STEPS_AN_ATOM = 4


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
def drop_empty_atoms(state: State, scratch: Scratch) -> None:
    """Relabel, so that the atoms with a spike are the first L+."""
    scalars, new_label = state.scalars, scratch.rows[0]
    for atom in range(scalars.n_atoms + 1):
        new_label[atom] = 0
    for i in range(scalars.n_spikes):
        new_label[state.label[state.spike_frames[i]]] = 1
    occupied = 0
    for atom in range(1, scalars.n_atoms + 1):
        if new_label[atom] > 0:
            occupied += 1
            new_label[atom], state.atoms[occupied] = occupied, state.atoms[atom]
    for i in range(scalars.n_spikes):
        t = state.spike_frames[i]
        state.label[t] = int(new_label[state.label[t]])
    scalars.n_occupied = occupied


@kernel
def update_atoms(prior: Prior, state: State, scratch: Scratch, rng: Generator) -> None:
    """Random-walk steps on each occupied atom, whose likelihood is Gaussian given the labels."""
    n, gram, spikes = state.scalars.n_occupied + 1, scratch.gram, scratch.spikes
    slope, moved = scratch.rows[0], scratch.rows[1]
    _atom_likelihood(state, spikes, gram, slope, moved)
    shape, rate = prior.amplitude
    for atom in range(1, n):
        curvature, start = 2 * gram[atom, atom], state.atoms[atom]
        step = 2.4 / math.sqrt(curvature + rate * rate / shape)
        shift, log_density = 0.0, log_slab(start, prior)
        for _ in range(STEPS_AN_ATOM):
            proposal = shift + step * draw_normal(rng)
            proposed = log_slab(start + proposal, prior) + proposal * (
                slope[atom] - 0.5 * curvature * proposal
            )
            if accepts(proposed - log_density, rng):
                shift, log_density = proposal, proposed
        state.atoms[atom], moved[atom] = start + shift, shift
        for other in range(1, n):
            slope[other] -= shift * (gram[atom, other] + gram[other, atom])
    for i in range(state.scalars.n_spikes):
        spikes.change[i] = moved[state.label[state.spike_frames[i]]]
    apply_change(spikes, state.scalars.n_spikes)


@kernel
def _atom_likelihood(
    state: State, spikes: SpikeLikelihood, gram: Floats, slope: Floats, carry: Floats
) -> None:
    """The log likelihood's slope in the atoms, and its curvature as gram plus its transpose."""
    n = state.scalars.n_occupied + 1
    for atom in range(n):
        slope[atom] = carry[atom] = 0.0
        for other in range(n):
            gram[atom, other] = 0.0
    for i in range(state.scalars.n_spikes):
        atom = state.label[state.spike_frames[i]]
        row, precision, memory = gram[atom], spikes.precision[i], spikes.memory[i]
        slope[atom] += spikes.score[i]
        for other in range(n):
            row[other] += precision * carry[other]
            carry[other] = faded(carry[other] * memory)
        row[atom] += 0.5 * precision
        carry[atom] += memory
