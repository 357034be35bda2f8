"""Steps 5 and 7 of the appendix: the atoms' values, and keeping the occupied ones in front."""

import math

from numpy.random import Generator

from fcam_engine.sampling.kernels.jit import kernel
from fcam_engine.sampling.kernels.random_draws import accepts, draw_gamma, draw_normal, faded
from fcam_engine.sampling.kernels.spike_likelihood import apply_change
from fcam_engine.sampling.kernels.state import Floats, Prior, Scratch, SpikeLikelihood, State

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
def drop_empty_atoms(state: State, scratch: Scratch) -> None:
    """Relabel, so that the atoms with a spike are the first L+."""
    scalars, new_label = state.scalars, scratch.rows[0]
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
        state.label[t] = int(new_label[state.label[t]])
    scalars.n_occupied = occupied


@kernel
def update_atoms(prior: Prior, state: State, scratch: Scratch, rng: Generator) -> None:
    """Move each occupied atom in turn; their likelihood is Gaussian given the labels."""
    n, gram, spikes = state.scalars.n_occupied + 1, scratch.gram, scratch.spikes
    slope, moved = scratch.rows[0], scratch.rows[1]
    _atom_likelihood(state, spikes, gram, slope, moved)
    for atom in range(1, n):
        curvature, start = 2 * gram[atom, atom], state.atoms[atom]
        shift = _draw_shift(start, slope[atom], curvature, prior, rng)
        state.atoms[atom], moved[atom] = start + shift, shift
        for other in range(1, n):
            slope[other] -= shift * (gram[atom, other] + gram[other, atom])
    for i in range(state.scalars.n_spikes):
        spikes.change[i] = moved[state.label[state.spike_frames[i]]]
    apply_change(spikes, state.scalars.n_spikes)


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
