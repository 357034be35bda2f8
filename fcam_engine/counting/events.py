"""Events: the hills of the mean jump, each of one action potential or a burst of them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from fcam_engine.calibration.calibrate import CalibratedTrace
from fcam_engine.sampling.posterior import Posterior
from fcam_engine.signals import Trace, decayed, hill_starts, smoothed, weighted_quantile

SCATTER = 0.2
"""Of the log amplitudes of single action potentials."""
OWN_SHARE = 0.5
"""A jump stands on the calcium before it, and on this share of itself."""


@dataclass(frozen=True, eq=False)
class Events:
    """Arrays run over the frames that have a jump in any draw. Amplitudes are in noise levels."""

    frames: NDArray[np.intp]
    event: NDArray[np.intp]
    """The number of each frame's event."""
    jumps: Trace
    """0 in a frame that was not observed."""
    under: Trace
    """The calcium under each jump."""
    when: Trace
    """From -1/2 at the recording's start to 1/2 at its end."""
    mean_calcium: float

    @classmethod
    def of(cls, calibrated: CalibratedTrace, posterior: Posterior) -> Self:
        activity, gamma = posterior.activity, posterior.calcium.dynamics.gamma
        frames, calcium = np.flatnonzero(activity), np.append(0, decayed(activity, gamma))
        starts = hill_starts(smoothed(activity, calibrated.frame_rate_hz))
        began = starts[starts.searchsorted(frames, "right") - 1]
        under = gamma * calcium[frames] + OWN_SHARE * activity[frames]
        return cls(
            frames,
            np.unique(began, return_inverse=True)[1],
            activity[frames] * calibrated.observed[frames],
            under,
            frames / len(activity) - 0.5,
            float(posterior.calcium.transients.mean()),
        )

    def weights(self, curvature: float, drift: float = 0.0) -> Trace:
        """What each jump is worth, beside one at rest in the middle of the recording."""
        return np.exp(-drift * self.when) / np.sqrt(1 + curvature * self.under)

    def masses(self, weights: Trace | float = 1.0) -> Trace:
        return np.asarray(np.bincount(self.event, self.jumps * weights) + 1e-12)

    def size(self, share: float, curvature: float = 0.0) -> float:
        """The mass of an event, with this share of all the mass in smaller ones."""
        masses = self.masses(self.weights(curvature))
        return weighted_quantile(masses, masses, share) if masses.size else 1e-12


def kept_share(units: Trace, stray: float) -> Trace:
    """The chance that an event of this many units is no stray."""
    return 1 / (1 + (stray / units) ** 4)


def whole_number(units: Trace) -> Trace:
    """The expected number in an event of this many units, between the two that are nearest."""
    below = np.maximum(np.floor(units), 1)
    log_odds = np.log(units**2 / (below * (below + 1))) * np.log1p(1 / below) * below / 2
    return np.asarray(below + expit(log_odds / SCATTER**2))


def mass_of(amplitude: float, curvature: float) -> float:
    """Of a lone jump at rest."""
    return float(amplitude / np.sqrt(1 + curvature * OWN_SHARE * amplitude))


def amplitude_of(mass: float, curvature: float) -> float:
    half = curvature * OWN_SHARE * mass / 2
    return float(mass * (half + np.hypot(half, 1)))
