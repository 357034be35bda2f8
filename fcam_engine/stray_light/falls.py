"""Falls of fluorescence that are too sudden for calcium, which can only decay.

Light from a screen or a laser, and movement of the tissue, end as abruptly as they begin. A rise
proves nothing, since a true response may be just as sudden and as widely shared.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from fcam_engine.stray_light.noise import Values

_USUAL_DECAY_S = 0.3
_LONGEST_TRUSTED_S = 0.4
_LEAST_KEPT = 0.15
_FASTEST_HZ = 1000
"""Above it the windows hold so many frames that the checks would cost more than a fit."""
_MOST_AFTER_A_STEP = 1 / 3


@dataclass(frozen=True)
class FallTest:
    """Compares the `width` frames before each frame with the `width` after it."""

    width: int
    kept: float
    """The least share of its height that calcium keeps from the one window to the other."""

    @classmethod
    def for_rate(cls, frame_rate_hz: float, decay_s: float, window_s: float = 0.1) -> Self | None:
        """None where the frames are so far apart that calcium too is gone by the next."""
        width = max(round(window_s * frame_rate_hz), 1)
        # Bursts and a slow rise make a measured decay look up to twice as long as it is.
        fastest_s = min(decay_s / 2, _LONGEST_TRUSTED_S) if decay_s < math.inf else _USUAL_DECAY_S
        kept = math.exp(-(width + 1) / frame_rate_hz / fastest_s)
        return cls(width, kept) if kept >= _LEAST_KEPT and frame_rate_hz <= _FASTEST_HZ else None

    def windows(self, values: Values) -> tuple[Values, Values]:
        """The means before and after each frame, along the last axis. NaN near the ends."""
        width, n_frames = self.width, values.shape[-1]
        before, after = np.full((2, *values.shape), np.nan)
        if n_frames <= width:
            return before, after
        sums = sum(values[..., i : n_frames - width + 1 + i] for i in range(width))
        before[..., width:] = np.asarray(sums)[..., :-1] / width
        after[..., :-width] = np.asarray(sums)[..., 1:] / width
        return before, after

    def excess(self, before: Values, after: Values, rest: Values | float) -> Values:
        """By how much the trace ends lower than calcium could, if it rests at `rest`."""
        excess: Values = self.kept * (before - rest) - (after - rest)
        return excess

    @property
    def error(self) -> float:
        """Of the excess, for white noise of SD 1."""
        return math.sqrt((1 + self.kept**2) / self.width)

    def is_step(self, values: Values, frame: int, noise: float) -> bool:
        """Whether the fall is over at once. That of a very fast indicator goes on."""
        near = max(self.width // 2, 1)
        if not near <= frame < values.size - 3 * near:
            return False
        top, first, later = (values[frame + k * near] for k in (-1, 1, 3))
        return bool(abs(first - later) <= _MOST_AFTER_A_STEP * (top - first) + 2 * noise)


def decay_time(values: Values, frame_rate_hz: float) -> float:
    """Roughly, in seconds, from the autocovariance along the last axis. Infinite if unclear."""
    if (known := values[~np.isnan(values)]).size < 3:
        return math.inf
    centred = np.nan_to_num(values - known.mean(dtype=np.float64))
    power, first, second = (
        float(np.mean(centred[..., 2:] * centred[..., 2 - lag : centred.shape[-1] - lag]))
        for lag in range(3)
    )
    if first < 8 * power / math.sqrt(centred.size) or second >= first:
        return math.inf
    return -1 / math.log(max(second / first, 1e-3)) / frame_rate_hz
