"""Neurons whose spikes are known, so that the statistics are tested without a fit."""

import numpy as np
from scipy.signal import lfilter

from fcam_engine.clock import Clock
from fcam_engine.finished_fit import CountDraws
from fcam_engine.responses.analyses import Neuron, responses_of_all
from fcam_engine.responses.firing import Firing
from fcam_engine.responses.options import Schedule, Windows
from fcam_engine.responses.trials import Trials

RATE = 30.0
N_FRAMES = 7200
CLOCK = Clock(N_FRAMES, RATE)
TIMES = np.arange(N_FRAMES) / RATE
DIRECTIONS = list(range(0, 360, 45))
NO_TRIALS = Schedule(Trials.of([], [], []))


def firing_of(*draws, observed=None, scale=(1.0,)):
    """From one array of counts a frame, or from several posterior draws of them."""
    draws = np.resize(np.array(draws, dtype=float), (max(len(draws), len(scale)), N_FRAMES))
    observed = np.ones(N_FRAMES, bool) if observed is None else observed
    number, frames = np.nonzero(draws)
    sparse = CountDraws(
        np.cumsum(np.bincount(number, minlength=len(draws))),
        frames.astype(np.int32),
        draws[number, frames].astype(np.float32),
        np.resize(np.float32(scale), len(draws)),
    )
    return Firing(CLOCK, draws.mean(axis=0) * observed, observed, sparse, "resolved")


def as_neurons(counts):
    return [Neuron(str(i), "", firing_of(each)) for i, each in enumerate(counts)]


def rows_of(counts, schedule, listed=None):
    rows = range(len(counts))[:listed]
    return responses_of_all(as_neurons(counts), CLOCK, schedule, rows, time_courses=False)


def poisson(rng, rate_hz):
    return rng.poisson(np.broadcast_to(rate_hz, N_FRAMES) / RATE)


def restless(rng, rate_hz=0.4):
    """Bursts of about three spikes, at a rate that wanders over seconds."""
    state = lfilter([np.sqrt(1 - 0.99**2)], [1, -0.99], rng.normal(size=N_FRAMES))
    bursts = poisson(rng, rate_hz * np.exp(0.7 * state))
    return rng.poisson(np.convolve(bursts, np.full(6, 0.5))[:N_FRAMES])


def wandering(rng):
    """A position between 0 and 100."""
    speed = lfilter([0.02], [1, -0.98], rng.normal(size=N_FRAMES))
    return np.abs(np.cumsum(8 * speed) % 200 - 100)


def laps(rng):
    return np.cumsum(np.repeat(rng.uniform(0.2, 0.5, N_FRAMES // 60), 60)) % 100


def schedule_of(labels, duration_s, pause_s=0.0, **windows):
    starts = pause_s + np.arange(len(labels)) * (duration_s + pause_s)
    return Schedule(Trials.of(starts, starts + duration_s, labels), Windows(**windows))


def shuffled(rng, stimuli, duration_s, pause_s=0.0, **windows):
    labels = np.resize(stimuli, int(TIMES[-1] / (duration_s + pause_s)))
    return schedule_of(rng.permutation(labels), duration_s, pause_s, **windows)


def during(schedule, label, later_s=0.0):
    """Whether each frame lies in a trial with this label."""
    trials = schedule.trials
    last = np.searchsorted(trials.start_s + later_s, TIMES + 1e-9) - 1
    shown = trials.codes[last] == trials.labels.index(str(label))
    return (last >= 0) & shown & (trials.stop_s[last] + later_s > TIMES + 1e-9)
