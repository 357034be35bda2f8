"""The engine works in units of the trace's noise, so that its scale and offset cannot matter."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fcam_engine.signals import MAD_TO_SD, Trace

GRID = 1024
"""Values are rounded to 1/GRID of the noise level. That adds a ten-millionth to the noise's
variance, and makes a trace and a rescaled copy of it the same to the bit."""

LARGEST_SIGNAL_TO_NOISE = 2000


@dataclass(frozen=True)
class NoiseScale:
    centre: float
    noise: float
    """s: the standard deviation of white noise with the same median absolute first difference."""

    @classmethod
    def of(cls, trace: Trace) -> Self:
        observed = trace[~np.isnan(trace)]
        steps = np.diff(observed)
        steps = np.abs(steps - np.median(steps))
        # Coarsely digitised and denoised traces have a median step of 0, or next to it.
        noise = float(max(MAD_TO_SD * np.median(steps), 0.5 * np.quantile(steps, 0.8))) / 2**0.5
        noise = min(max(noise, float(np.mean(steps)) / 10), 2 * _noise_between_spikes(observed))
        floor = max(np.mean(steps) / 100, np.ptp(observed) / LARGEST_SIGNAL_TO_NOISE)
        return cls(float(np.median(observed)), float(max(noise, floor)))

    def to_standard(self, trace: Trace) -> Trace:
        # The odd offset keeps digitised values from landing on a tie.
        return np.floor((trace - self.centre) * (GRID / self.noise) + 0.50037) / GRID

    def from_standard(self, trace: Trace) -> Trace:
        return self.centre + self.noise * trace


def _noise_between_spikes(trace: Trace) -> float:
    """From the low tail of y_t - gamma y_t-1, at the gamma that makes it narrowest.

    In a busy cell imaged slowly, most first differences are signal, and overstate the noise.
    """
    stride, gammas = 1 + len(trace) // 5000, np.linspace(0.2, 1, 17)
    drives = trace[1::stride] - gammas[:, None] * trace[:-1:stride]
    low, high = np.quantile(drives, [0.05, 0.25], axis=1)
    noise = np.min((high - low) / (0.97 * np.sqrt(1 + gammas**2)))
    return float(noise) if noise > 1e-6 * np.ptp(trace) else np.inf  # ties say nothing
