"""A cell's light, with its resting level and its noise."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, grey_opening, uniform_filter1d

from fcam_engine.signals import MAD_TO_SD, Trace

LONGEST_S, LONGEST_FRAMES = 30.0, 30
"""A rise that outlasts both is a change of the resting level."""
SMOOTHING_S, LEAST_SMOOTHING = 0.06, 0.6
QUARTILE_TO_SD = 3.138
BRIGHT = 4.0
"""In noise levels. A resting level below it is that of dF/F, and nothing to divide by."""


@dataclass(frozen=True, eq=False)
class Light:
    frame_rate_hz: float
    observed: NDArray[np.bool_]
    values: Trace
    """With straight lines across the frames that are missing."""
    rest: Trace
    smooth: Trace
    """Above `rest`."""
    noise: float
    """Of a frame."""
    smooth_noise: float
    wander: float
    """The standard deviation of the resting level about a steady drift."""

    @classmethod
    def of(cls, trace: Trace, frame_rate_hz: float) -> Self:
        observed, frames = ~np.isnan(trace), np.arange(len(trace))
        values = np.interp(frames, frames[observed], trace[observed])
        steps = np.abs(np.diff(trace[observed]))
        noise = float(MAD_TO_SD * np.median(steps) or steps.mean()) / 2**0.5
        # The lower envelope follows steps and drift, and passes under whatever is briefer.
        window = int(max(LONGEST_S * frame_rate_hz, LONGEST_FRAMES)) | 1
        slow = uniform_filter1d(values, max(3, int(frame_rate_hz) | 1), mode="nearest")
        ends_held = np.pad(slow, window, mode="edge")
        rest = grey_opening(ends_held, window)[window:-window]
        width = max(LEAST_SMOOTHING, SMOOTHING_S * frame_rate_hz)
        smooth = gaussian_filter1d(values, width) - rest
        # It lies under the noise too. The values below the commonest one hold no transient.
        level = _commonest(smooth[observed])
        below = level - smooth[observed & (smooth <= level)]
        white = noise / (2 * np.pi**0.5 * width) ** 0.5
        smooth_noise = max(float(np.sqrt(np.mean(below**2))), white)
        lag = min(window, len(rest) // 4)
        bends = rest[2 * lag :] - 2 * rest[lag:-lag] + rest[: -2 * lag]
        # By the lower quartile, since a drug's step or a busy spell is no wandering.
        noises = (
            noise,
            smooth_noise,
            QUARTILE_TO_SD * float(np.quantile(np.abs(bends), 0.25)) / 6**0.5,
        )
        return cls(frame_rate_hz, observed, values, rest + level, smooth - level, *noises)

    @property
    def is_bright(self) -> bool:
        """Whether it is fluorescence over a positive baseline, of which dF/F can be taken."""
        return bool(self.rest.min() > BRIGHT * self.noise)


def _commonest(values: Trace) -> float:
    """The median of the narrowest range that holds a third of them."""
    ordered, span = np.sort(values), len(values) // 3
    first = int(np.argmin(ordered[span:] - ordered[: len(ordered) - span]))
    return float(ordered[first + span // 2])
