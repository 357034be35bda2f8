"""Where a chain starts: near the data, and apart from the other chains."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fcam_engine.sampling.kernels.first_guess import find_jumps
from fcam_engine.sampling.kernels.state import Data, Prior, State, new_state
from fcam_engine.sampling.priors import resting_level


@dataclass(frozen=True)
class Start:
    """The choices in which starting points differ."""

    decay_factor: float = 1.0
    threshold: float = 3.5
    """Jumps of this many standard deviations start as spikes. Starting with too few is safe;
    too many can lead to the false mode with a low baseline and a spike on nearly every frame."""
    n_atoms: int = 8
    n_clusters: int = 1

    @classmethod
    def of_chain(cls, chain: int, rng: np.random.Generator) -> Self:
        """Even chains start with few spikes, atoms and clusters, and odd ones with many."""
        if chain % 2 == 0:
            return cls(rng.uniform(1.2, 2), rng.uniform(4, 5), int(rng.integers(4, 7)), 1)
        return cls(rng.uniform(0.6, 0.9), rng.uniform(3, 3.7), int(rng.integers(8, 13)), 8)


def starting_state(start: Start, data: Data, prior: Prior) -> State:
    """A state without spikes, with dynamics from the trace's moments."""
    n_groups = len(data.group_frames)
    state = new_state(len(data.trace), n_groups)
    scalars = state.scalars
    scalars.baseline = resting_level(data.trace)
    scalars.gamma = _rough_decay(data) ** (1 / start.decay_factor)
    scalars.sigma2, scalars.tau2 = 1.0, 0.1
    scalars.alpha, scalars.beta, scalars.p = 1.0, 1.0, 0.5
    scalars.n_clusters = min(start.n_clusters, n_groups)
    state.cluster[:] = np.arange(n_groups) % scalars.n_clusters
    scalars.n_components = prior.truncation or scalars.n_clusters + 1
    scalars.n_atoms = start.n_atoms
    scalars.n_zero_atoms = prior.truncation - start.n_atoms if prior.truncation else start.n_atoms
    return state


def place_spikes(start: Start, data: Data, prior: Prior, state: State) -> None:
    """Put a spike on each jump that the state's dynamics cannot explain."""
    jumps = np.empty(len(data.trace))
    find_jumps(start.threshold, data, state, jumps)
    frames = np.flatnonzero(jumps > prior.amplitude_floor)
    # Even in the square root: fine among the many small spikes, and still reaching the large ones.
    roots = np.sqrt(jumps[frames])
    edges = np.histogram_bin_edges(roots, start.n_atoms)
    _, labels = np.unique(np.searchsorted(edges[1:-1], roots), return_inverse=True)
    values = np.bincount(labels, jumps[frames]) / np.bincount(labels)
    state.label[:] = 0
    state.label[frames] = labels + 1
    state.atoms[1 : len(values) + 1] = values
    state.spike_frames[: len(frames)] = frames
    state.scalars.n_spikes, state.scalars.n_occupied = len(frames), len(values)


def _rough_decay(data: Data) -> float:
    """From the autocovariances at lags 1 and 3, which white noise does not touch."""
    trace = data.trace - data.trace.mean()
    near, far = np.sum(trace[1:] * trace[:-1]), np.sum(trace[3:] * trace[:-3])
    return float(np.clip(far / near, 0.1, 0.95) ** 0.5) if near > 0 else 0.5
