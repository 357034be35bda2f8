"""Simulated cells in continuous time, with noise of SD 1. `size` is one action potential's peak."""

from dataclasses import dataclass

import numpy as np

from fcam_engine import Settings, fit


@dataclass(frozen=True)
class Cell:
    times_s: np.ndarray
    duration_s: float
    size: float
    decay_s: float
    rise_s: float = 0.0

    def calcium(self, frame_rate_hz):
        clock = np.arange(round(self.duration_s * frame_rate_hz)) / frame_rate_hz
        total, peak = np.zeros(len(clock)), self._shape(np.linspace(1e-9, self.decay_s, 999)).max()
        for time_s in self.times_s:
            after = slice(*np.searchsorted(clock, [time_s, time_s + 12 * self.decay_s]))
            total[after] += self._shape(clock[after] - time_s)
        return self.size / peak * total

    def trace(self, frame_rate_hz, seed=0):
        calcium = self.calcium(frame_rate_hz)
        return calcium + np.random.default_rng([3, seed]).normal(size=len(calcium))

    def fit(self, frame_rate_hz, groups=None, seed=0, **settings):
        trace = self.trace(frame_rate_hz, seed)
        return fit(trace, frame_rate_hz, groups, settings=Settings(**settings))

    def _shape(self, since_s):
        rising = np.exp(-since_s / self.rise_s) if self.rise_s else 0
        return np.exp(-since_s / self.decay_s) - rising


def poisson(rate_hz, duration_s, seed=0):
    rng = np.random.default_rng([4, seed])
    return np.sort(rng.uniform(0.5, duration_s - 0.5, round(rate_hz * duration_s)))


def in_blocks(trains, block_s):
    """Each train in turn, for a block."""
    own = [times[times // block_s % len(trains) == k] for k, times in enumerate(trains)]
    return np.sort(np.concatenate(own))


def block_labels(names, block_s, duration_s, frame_rate_hz):
    blocks = np.arange(round(duration_s * frame_rate_hz)) // round(block_s * frame_rate_hz)
    return np.array(list(names))[blocks % len(names)]


def bursts(onsets_s, n_spikes, gap_s):
    return np.sort((onsets_s[:, None] + gap_s * np.arange(n_spikes)).ravel())
