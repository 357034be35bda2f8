"""One Markov chain, run in chunks. How it is chunked never changes what it draws."""

import time

import numpy as np
from numpy.typing import NDArray

from fcam_engine.sampling.draws import Draws
from fcam_engine.sampling.kernels.iteration import DYNAMICS_ALONE, PUBLISHED, Log, advance
from fcam_engine.sampling.kernels.state import SCALARS, Data, Prior, Records, new_scratch
from fcam_engine.sampling.start import Start, place_spikes, starting_state

CHUNK_SECONDS = 0.04
CHUNK_SPIKES = 1 << 19
TUNING_ITERATIONS = 100
SETTLING_ITERATIONS = 24
PUBLISHED_START_GAMMA = 0.5
"""From a slow decay the published scan swings ever wider, into a spike on every frame."""


class Chain:
    """Keeps the scalars of every kept iteration, and the spikes of as many as fit its budget."""

    def __init__(
        self, sampler: int, start: Start, data: Data, prior: Prior, rng: np.random.Generator
    ) -> None:
        self.sampler, self.data, self.prior, self.rng = sampler, data, prior, rng
        self.state = starting_state(start, data, prior)
        self.scratch = new_scratch(data)
        self.iterations = 0
        self._chunk = 1
        self._scalars: list[Records] = []
        self._draws: list[Draws] = []
        self._kept = range(0)
        self.thinning = 1
        self._spike_budget = 0
        room = len(data.trace) + CHUNK_SPIKES
        self._spike_room = (
            np.empty(room, np.int32),
            np.empty(room, np.uint8),
            np.empty(room, np.float32),
        )
        if sampler == PUBLISHED:
            self.state.scalars.gamma = min(self.state.scalars.gamma, PUBLISHED_START_GAMMA)
            place_spikes(start, data, prior, self.state)
            return
        for _ in range(2):
            place_spikes(start, data, prior, self.state)
            self._advance(
                DYNAMICS_ALONE, SETTLING_ITERATIONS, np.zeros(SETTLING_ITERATIONS, np.bool_)
            )

    def plan(self, kept: range, max_draws: int, spike_budget: int) -> None:
        """Keep these iterations from now on. A later plan may start and stop later."""
        self._kept, self._spike_budget = kept, spike_budget
        while len(kept) > max_draws * self.thinning:
            self.thinning *= 2
        self._trim()

    @property
    def finished(self) -> bool:
        return self.iterations >= self._kept.stop

    def run_chunk(self) -> None:
        began = time.perf_counter()
        iteration = np.arange(self.iterations, min(self.iterations + self._chunk, self._kept.stop))
        wanted = self._wanted(iteration)
        n_tuning = min(TUNING_ITERATIONS, self._kept.start) - self.iterations
        log, done = self._advance(self.sampler, n_tuning, wanted)
        wanted, scalars = wanted[:done], log.scalars[:done]
        n_spikes = scalars["n_spikes"][wanted].sum()
        self._scalars.append(scalars)
        self._draws.append(
            Draws(
                iteration[:done][wanted],
                scalars[wanted],
                log.clusters[: wanted.sum()],
                log.frames[:n_spikes].copy(),
                log.labels[:n_spikes].copy(),
                log.amplitudes[:n_spikes].copy(),
            )
        )
        self.iterations += done
        while (
            sum(len(part.frames) for part in self._draws) > self._spike_budget
            and len(self._kept) >= 40 * self.thinning
        ):
            self.thinning *= 2
            self._trim()
        pace = done / (time.perf_counter() - began)
        self._chunk = max(1, min(int(CHUNK_SECONDS * pace), 8 * self._chunk))

    def kept_scalars(self) -> Records:
        self._scalars = [np.concatenate(self._scalars)]
        return self._scalars[0][self._kept.start :: self._kept.step]

    def _wanted(self, iteration: NDArray[np.int64]) -> NDArray[np.bool_]:
        stride = self._kept.step * self.thinning
        return np.where(iteration >= self._kept.start, iteration % stride == 0, False)

    def kept_draws(self, thinning: int) -> Draws:
        """Hand over the draws of one in `thinning` kept iterations, at least as thinned as now."""
        self.thinning = thinning
        self._trim()
        draws, self._draws = Draws.joined(self._draws), []
        return draws

    def _trim(self) -> None:
        self._draws = [part.where(self._wanted(part.iteration)) for part in self._draws]

    def _advance(self, sampler: int, n_tuning: int, wanted: NDArray[np.bool_]) -> tuple[Log, int]:
        clusters = np.empty((wanted.sum(), len(self.state.cluster)), np.int32)
        log = Log(np.empty(len(wanted), SCALARS), wanted, clusters, *self._spike_room)
        return log, advance(
            sampler, n_tuning, self.data, self.prior, self.state, self.scratch, self.rng, log
        )
