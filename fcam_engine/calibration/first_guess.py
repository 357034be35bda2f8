"""A decay and spikes to start from, read off the trace."""

import math

import numpy as np

from fcam_engine.calibration.estimates import AboveBaseline, Estimates
from fcam_engine.signals import SMOOTHING_S, Trace, hill_starts, smoothed, smoothing_frames

STANDING_OUT = 3.0


def rough_decay(heights: Trace, longest: float) -> float:
    """The lag at which the autocovariance falls to 1/e.

    Bursts make it too long, which is safe. Too short a decay is not: spikes hold each tail up.
    """
    centred, longest = heights - heights.mean(), max(min(longest, len(heights) / 10), 1.0)
    lags = np.unique(np.geomspace(1, 2 + longest, 12).astype(np.int64))
    products = np.array([centred[lag:] @ centred[:-lag] for lag in lags])
    shares = np.minimum.accumulate(np.clip(products / (abs(products[0]) + 1e-300), 1e-3, 1))
    return min(max(float(np.interp(1.0, -np.log(shares), lags - 1)), 1.0), longest)


def rough_amplitudes(heights: AboveBaseline, estimates: Estimates) -> Trace:
    """One spike for each hill of y_t - gamma y_t-1 that stands out, so that rises are not split."""
    values, seen = heights.values, heights.even.noise_weight > 0
    drive = np.append(0, (values[1:] - estimates.gamma * values[:-1]) * (seen[1:] & seen[:-1]))
    drive[list(heights.joins)] = 0
    rate = heights.frame_rate_hz
    width_s = max(SMOOTHING_S, estimates.rise / rate / 2)
    smooth = np.maximum(smoothed(drive, rate, width_s), 0)
    starts, sharpened = hill_starts(smooth), smooth * smooth * smooth
    masses = np.add.reduceat(smooth, starts)
    noise = math.sqrt(estimates.sigma2 / (1.7 * smoothing_frames(rate, width_s)))
    kept = masses > STANDING_OUT * noise
    moments = np.add.reduceat(sharpened * np.arange(len(smooth)), starts)[kept]
    peaks = moments / np.add.reduceat(sharpened, starts)[kept] - estimates.rise / 2
    frames = np.maximum(peaks + 0.5, 0).astype(np.int64)
    return np.bincount(frames, masses[kept], len(values)).astype(np.float64)
