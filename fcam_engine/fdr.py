"""Calling spikes at a Bayesian false discovery rate (section 4 of the paper)."""

import numpy as np
from numpy.typing import NDArray

LOWEST_THRESHOLD = 0.5


def pps_threshold(pps: NDArray[np.float64], fdr: float) -> float:
    """The lowest kappa >= 0.5 at which the frames with PPS > kappa have a mean 1 - PPS <= fdr.

    Without the floor, a clean trace would spend its allowance on frames whose PPS is near 0.
    Frames that tie are called together or not at all.
    """
    ranked = np.sort(pps[pps > LOWEST_THRESHOLD])[::-1]
    false_share = np.cumsum(1 - ranked) / np.arange(1, ranked.size + 1)
    too_many = np.flatnonzero(false_share > fdr + 1e-12)
    return float(ranked[too_many[0]]) if too_many.size else LOWEST_THRESHOLD
