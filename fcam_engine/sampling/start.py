"""Where a chain starts: near the data, and apart from the other chains."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fcam_engine.sampling.kernels.state import Data, Dynamics, Prior, State, new_state
from fcam_engine.sampling.settling import set_dynamics
from fcam_engine.signals import Trace

DECAY_SPREAD = 0.1
"""Chains start with decay times up to about this share too short or too long."""
TALL = 100.0
"""In noise levels. Taller transients get less of it, or their tails would fill with spikes."""


@dataclass(frozen=True, eq=False)
class Start:
    dynamics: Dynamics
    frames: NDArray[np.integer] = field(default_factory=lambda: np.zeros(0, np.int64))
    amplitudes: Trace = field(default_factory=lambda: np.zeros(0))
    n_atoms: int = 8
    n_clusters: int = 1

    def of_chain(self, chain: int, rng: np.random.Generator) -> Self:
        """Even chains start with few atoms and clusters and a slow decay, and odd ones not."""
        odd = chain % 2
        height = self.amplitudes.max(initial=0) / math.sqrt(self.dynamics.sigma2)
        spread = DECAY_SPREAD / max(height / TALL, 1)
        factor = math.exp((2 * odd - 1) * spread * rng.uniform(0.5, 1))
        return replace(
            self,
            dynamics=self.dynamics._replace(gamma=self.dynamics.gamma**factor),
            n_atoms=int(rng.integers(9, 13) if odd else rng.integers(6, 9)),
            n_clusters=8 if odd else 1,
        )

    def state(self, data: Data, prior: Prior) -> State:
        state = new_state(data)
        scalars, n_groups = state.scalars, len(state.cluster)
        set_dynamics(state, self.dynamics)
        scalars.alpha, scalars.beta, scalars.p = 1.0, 1.0, 0.5
        scalars.n_clusters = min(self.n_clusters, n_groups)
        state.cluster[:] = np.arange(n_groups) % scalars.n_clusters
        scalars.n_components = prior.truncation or scalars.n_clusters + 1
        scalars.n_atoms = self.n_atoms
        scalars.n_zero_atoms = prior.truncation - self.n_atoms if prior.truncation else self.n_atoms
        self._place_spikes(prior.amplitude_floor, state)
        return state

    def _place_spikes(self, floor: float, state: State) -> None:
        kept = self.amplitudes > 0.6 * floor
        frames, amplitudes = self.frames[kept], np.maximum(self.amplitudes[kept], 1.05 * floor)
        # Even in the square root: fine among the many small spikes, and reaching the large ones.
        roots = np.sqrt(amplitudes)
        edges = np.linspace(roots.min(initial=1e30), roots.max(initial=0), self.n_atoms + 1)
        _, labels = np.unique(np.searchsorted(edges[1:-1], roots), return_inverse=True)
        values = np.bincount(labels, amplitudes) / np.bincount(labels)
        state.label[frames] = labels + 1
        state.atoms[1 : len(values) + 1] = values
        state.spike_frames[: len(frames)] = frames
        state.scalars.n_spikes, state.scalars.n_occupied = len(frames), len(values)
