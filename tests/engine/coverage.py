"""Whether PPS and the intervals mean what they say, on simulated recordings."""

from dataclasses import dataclass

import numpy as np

from fcam_engine import Settings, fit
from tests.engine.traces import decayed, noise, spikes

N_FRAMES, FRAME_RATE_HZ = 4000, 30
PPS_BINS = np.array([0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0001])


@dataclass(frozen=True)
class Trial:
    covered: dict
    pps: np.ndarray
    fired: np.ndarray
    false_calls: int
    calls: int


def trial(seed, mcmc=None):
    """The smaller amplitude is hard to tell from noise, so that PPS takes all values."""
    rng = np.random.default_rng(seed)
    gamma, tau2, chance = rng.uniform(0.75, 0.95), rng.uniform(0.03, 0.2), rng.uniform(0.01, 0.03)
    drive = spikes(seed, chance, (rng.uniform(2.8, 4), rng.uniform(5, 8)), N_FRAMES)
    calcium = decayed(drive + rng.normal(0, tau2**0.5, N_FRAMES), gamma)
    trace = 3 + calcium + noise(seed, N_FRAMES)
    result = fit(trace, FRAME_RATE_HZ, settings=Settings(mcmc=mcmc or {}))

    parameters, rates, fired = result.summary.parameters, result.rates.groups[0], drive > 0
    truths = {
        "gamma": (parameters.gamma, gamma),
        "baseline": (parameters.baseline, 3),
        "sigma2": (parameters.sigma2, 1),
        "tau2": (parameters.tau2, tau2),
        "rate_hz": (rates.rate_hz, fired.sum() / rates.duration_s),
        "expected_rate_hz": (rates.expected_rate_hz, chance * FRAME_RATE_HZ),
    }
    covered = {name: span.lower <= truth <= span.upper for name, (span, truth) in truths.items()}
    calls = [spike.frame for spike in result.spikes().spikes]
    return Trial(covered, result.frames.pps, fired, np.sum(~fired[calls]), len(calls))


def reliability(trials):
    """For each bin of PPS: the frames in it, their mean PPS, and the share that really spiked."""
    pps = np.concatenate([each.pps for each in trials])
    fired = np.concatenate([each.fired for each in trials])
    bins = np.digitize(pps, PPS_BINS)
    return [
        (int(own.sum()), float(pps[own].mean()), float(fired[own].mean()))
        for own in (bins == k for k in range(len(PPS_BINS)))
    ]


def coverage(trials):
    return {name: np.mean([each.covered[name] for each in trials]) for name in trials[0].covered}
