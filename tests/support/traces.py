"""Small requests with a known answer."""

import numpy as np

QUICK = {"iterations": 60, "burn_in": 20, "chains": 1}
ENDLESS = {"iterations": 1_000_000, "chains": 16, "thin": 1000}
"""Runs until it is stopped."""

SPIKE_FRAMES = [40, 130, 215, 330, 380, 425, 470, 520, 565]


def small_trace(seed=0, n_frames=600):
    """Clear spikes at SPIKE_FRAMES, repeated every 600 frames."""
    rng = np.random.default_rng(seed)
    spikes = np.isin(np.arange(n_frames) % 600, SPIKE_FRAMES)
    calcium = np.convolve(spikes, 0.85 ** np.arange(100))[:n_frames]
    return (calcium + rng.normal(0, 0.05, n_frames)).round(4)


def small_job(seed=0, n_frames=600, **fields):
    """The body of a job that takes a few hundredths of a second."""
    trace = small_trace(seed, n_frames).tolist()
    return {"trace": trace, "frame_rate_hz": 30, "mcmc": QUICK} | fields


def endless_job(**fields):
    return small_job(mcmc=ENDLESS, **fields)
