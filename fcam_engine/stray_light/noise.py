"""A quick measure of noise, for checks that run before any fit."""

import numpy as np
from numpy.typing import NDArray

MAD_TO_SD = 1.4826
_MOST_STEPS = 20_000


def noise_level(trace: NDArray[np.floating]) -> float:
    """The SD of white noise that would give the trace's usual step, or else its mean step."""
    every = trace.size // _MOST_STEPS + 1
    steps = np.abs(trace[1::every] - trace[:-1:every])
    steps = steps[~np.isnan(steps)]
    if not steps.size:
        return 0.0
    return float(MAD_TO_SD * (np.median(steps) or steps.mean()) / np.sqrt(2))
