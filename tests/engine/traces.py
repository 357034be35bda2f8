"""Traces with known spikes, in units of their noise."""

import numpy as np
from scipy.signal import lfilter

from fcam_engine import Settings, fit

N_FRAMES = 6000
FRAMES = np.arange(N_FRAMES)
SHORT_RUN = {"iterations": 130, "burn_in": 30}


def noise(seed=0, n_frames=N_FRAMES):
    return np.random.default_rng([1, seed]).normal(size=n_frames)


def spikes(seed=0, chance=0.01, amplitudes=(8.0,), n_frames=N_FRAMES):
    rng = np.random.default_rng([2, seed])
    fires = (rng.random(n_frames) < chance) & (np.arange(n_frames) > 0)
    return fires * rng.choice(amplitudes, n_frames)


def decayed(drive, gamma=0.9):
    return lfilter([1], [1, -gamma], drive)


SPIKES = spikes()
CLEAN = decayed(SPIKES) + noise()


def quick_fit(trace, groups=None, frame_rate_hz=30, **settings):
    return fit(trace, frame_rate_hz, groups, settings=Settings(**{"mcmc": SHORT_RUN} | settings))


def called(result):
    return [spike.frame for spike in result.spikes().spikes]


def warnings_of(result):
    return {warning.code for warning in result.summary.warnings}


def steps_of(result):
    return {step.step for step in result.summary.preprocessing}
