"""A smoothing spline on short bins of frames (Whittaker, 1923), which breaks at the joins."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.linalg import solveh_banded

from fcam_engine.signals import Trace

LONGEST_BANDWIDTH = 300
"""In bins. Beyond it the equations lose their accuracy."""


class Smoother:
    def __init__(self, n_frames: int, joins: Sequence[int], bin_frames: int) -> None:
        self.parts = list(pairwise([0, *joins, n_frames]))
        self.bin_frames = bin_frames
        starts = [
            np.linspace(start, stop, max(1, (stop - start) // bin_frames), endpoint=False).astype(
                int
            )
            for start, stop in self.parts
        ]
        self.starts = np.concatenate(starts)
        self.part = np.repeat(np.arange(len(starts)), [len(own) for own in starts])
        self.centres = (self.starts + np.append(self.starts[1:], n_frames) - 1) / 2

    def binned(self, weighted: Trace, weights: Trace) -> tuple[Trace, Trace]:
        """Each bin's weighted mean, from values times their weights, and its weight."""
        totals = np.add.reduceat(weights, self.starts) + 1e-9
        return np.add.reduceat(weighted, self.starts) / totals, totals

    def smooth(self, values: Trace, weights: Trace, window: float) -> Trace:
        """Halves a wave whose period is `window` frames. Infinity leaves the parts' means."""
        means = (np.bincount(self.part, weights * values) / np.bincount(self.part, weights))[
            self.part
        ]
        if math.isinf(window) or len(values) < 3:
            return means
        weights = weights / weights.mean() + 1e-5
        stiffness = self._bandwidth(window) ** 4 * (self.part[2:] == self.part[:-2])
        bands = np.zeros((3, len(values)))
        bands[0] = weights + np.convolve(stiffness, [1, 4, 1])
        bands[1, :-1] = np.convolve(stiffness, [-2, -2])
        bands[2, :-2] = stiffness
        return np.asarray(
            means + solveh_banded(bands, weights * (values - means), lower=True, check_finite=False)
        )

    def degrees_of_freedom(self, window: float) -> float:
        if math.isinf(window):
            return len(self.parts)
        return 2 * len(self.parts) + len(self.starts) / (8**0.5 * self._bandwidth(window))

    def on_frames(self, values: Trace) -> Trace:
        edges = np.searchsorted(self.part, np.arange(len(self.parts) + 1))
        return np.concatenate(
            [
                np.interp(np.arange(*frames), self.centres[low:high], values[low:high])
                for frames, (low, high) in zip(self.parts, pairwise(edges), strict=True)
            ]
        )

    def _bandwidth(self, window: float) -> float:
        return min(window / (2 * math.pi * self.bin_frames), LONGEST_BANDWIDTH)
