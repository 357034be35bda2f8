"""The calcium under the trace, and what the model leaves unexplained."""

from collections.abc import Iterator

import numpy as np

from fcam_engine.sampling.draws import Draws
from fcam_engine.sampling.kernels.calcium_path import add_calcium_draw
from fcam_engine.sampling.kernels.first_guess import whiten
from fcam_engine.sampling.kernels.state import RUN, Data, Prior, State, new_state
from fcam_engine.units import Trace

PATH_DRAWS = 24


def mean_calcium(draws: Draws, data: Data, prior: Prior, rng: np.random.Generator) -> Trace:
    """b + c_t, averaged over paths drawn for evenly spaced draws of the rest."""
    few = draws.at_most(PATH_DRAWS)
    total, room = np.zeros(len(data.trace)), np.empty((2, len(data.trace) + 1))
    for state in _states(few, len(data.trace)):
        add_calcium_draw(total, prior.initial_variance, data, state, room, rng)
    return total / len(few)


def residuals(draws: Draws, data: Data, prior: Prior) -> Trace:
    """One draw's standardised innovations: white N(0, 1) noise, if the model is right."""
    errors, precisions = whitened(data, prior, next(_states(draws.at_most(1), len(data.trace))))
    return np.compress(data.flags == 0, errors * np.sqrt(precisions))


def whitened(data: Data, prior: Prior, state: State) -> tuple[Trace, Trace]:
    """The innovations e_t, and 1 / S_t."""
    errors, precisions = np.empty(len(data.trace)), np.empty(len(data.trace))
    whiten(prior.initial_variance, data, state, np.empty(len(data.trace), RUN), errors, precisions)
    return errors, precisions


def _states(draws: Draws, n_frames: int) -> Iterator[State]:
    stops = np.cumsum(draws.scalars["n_spikes"])
    for scalars, stop in zip(draws.scalars.view(np.recarray), stops, strict=True):
        own = slice(stop - scalars.n_spikes, stop)
        state = new_state(n_frames, 1)._replace(scalars=scalars)
        state.spike_frames[: scalars.n_spikes] = draws.frames[own]
        state.label[draws.frames[own]] = draws.labels[own]
        state.atoms[draws.labels[own]] = draws.amplitudes[own]
        yield state
