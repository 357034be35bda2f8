"""Firing too dense, or too faint, for single action potentials to show.

The sampler then leaves much of it to the fluctuations. The whole trace, smoothed and with its decay
undone, still follows the rate. It takes over a share of the count, the more the less clear the
events are; the total stays as it is.
"""

import numpy as np

from fcam_engine.calibration.calibrate import CalibratedTrace
from fcam_engine.counting.counts import Counts
from fcam_engine.sampling.fitted_calcium import Calcium
from fcam_engine.signals import Trace, smoothed

DISTINCTNESS = (1.2, 2.5, 7.0)
"""The events' clarity over the decay time in seconds, for which the next two are given."""
SHARES = (0.9, 0.45, 0.1)
WIDTHS_S = (0.2, 0.1, 0.06)
LEAST_DECAY_S, DECAY_FACTOR = 1.5, 1.5
"""Dense firing makes the fitted decay too short."""
POWER, KNEE = 0.7, 0.3
"""A real indicator is brighter than in proportion to the rate."""


def dense_part(
    calibrated: CalibratedTrace, calcium: Calcium, counts: Counts
) -> tuple[float, Trace]:
    """The share of the count that follows the smoothed trace, and how it is spread over frames."""
    trace = calibrated.trace
    if counts.unit.resolved or not counts.of_frame.any():
        return 0.0, np.zeros(len(trace))
    rate, dynamics = calibrated.frame_rate_hz, calcium.dynamics
    decay_s = -1 / (rate * np.log(dynamics.gamma))
    share, width_s = (
        float(np.interp(counts.clarity / decay_s, DISTINCTNESS, own)) for own in (SHARES, WIDTHS_S)
    )
    height = np.where(calibrated.observed, trace - dynamics.baseline, calcium.transients)
    height = smoothed(height, rate, width_s)
    if not calibrated.found.estimates.ideal:
        height = (np.maximum(height, 0) + KNEE * height.std()) ** POWER
        height -= np.quantile(height[:: 1 + len(height) // 2000], 0.01)
    drive = np.gradient(height) + height / (rate * max(LEAST_DECAY_S, DECAY_FACTOR * decay_s))
    drive = np.maximum(np.roll(drive, -round(dynamics.rise / 2)), 0) * calibrated.observed
    return (share, drive / drive.sum()) if drive.any() else (0.0, drive)
