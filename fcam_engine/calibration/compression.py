"""Undoing an indicator's supralinear response.

With many indicators a burst is brighter than the sum of its spikes, and decays faster at first.
Above a knee we take the height y to be c + curvature c^2, and fit c. The pilot finds the curvature
by likelihood, Jacobian included, as in Box and Cox (1964).
"""

import numpy as np

from fcam_engine.signals import Trace

KNEE = 4.0
"""In noise levels above the baseline. Below it nothing changes, so the noise stays symmetric."""


def compressed(height: Trace, curvature: float) -> Trace:
    if not curvature:
        return height
    bright, result = np.flatnonzero(height > KNEE), height.copy()
    above = height[bright] - KNEE
    result[bright] = KNEE + 2 * above / (1 + np.sqrt(1 + 4 * curvature * above))
    return result


def jacobian_slope(height: Trace, curvature: float) -> float:
    """Of the log Jacobian, in the curvature."""
    above = height[height > KNEE] - KNEE
    return float(-2 * np.sum(above / (1 + 4 * curvature * above)))
