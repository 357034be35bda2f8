"""Firing too dense, or too faint, for single action potentials to show.

The sampler then leaves much of it to the fluctuations. The whole trace, smoothed and with its decay
undone, still follows the rate. It takes over a share of the count, the more the less clear the
events are; the total stays as it is.
"""

import numpy as np

from fcam_engine.counting.counts import Counts
from fcam_engine.counting.scene import Scene
from fcam_engine.events import smoothed
from fcam_engine.sampling.fitted_calcium import Calcium
from fcam_engine.units import Trace

CLARITIES, SHARES = (1.0, 3.0, 8.0), (0.9, 0.45, 0.1)
WIDTHS_S = (0.2, 0.1, 0.06)
LEAST_DECAY_S, DECAY_FACTOR = 1.0, 1.5


def dense_part(trace: Trace, calcium: Calcium, counts: Counts, scene: Scene) -> tuple[float, Trace]:
    """The share of the count that follows the smoothed trace, and how it is spread over frames."""
    share = 0.0 if counts.unit.resolved else float(np.interp(counts.clarity, CLARITIES, SHARES))
    if not share or not counts.of_frame.any():
        return 0.0, np.zeros(len(trace))
    rate, dynamics = scene.frame_rate_hz, calcium.dynamics
    height = np.where(scene.observed, trace - dynamics.baseline, calcium.transients)
    height = smoothed(height, rate, float(np.interp(counts.clarity, CLARITIES, WIDTHS_S)))
    decay = max(LEAST_DECAY_S * rate, -DECAY_FACTOR / np.log(dynamics.gamma))
    drive = np.maximum(np.gradient(height) + height / decay, 0) * scene.observed
    drive = np.roll(drive, -round(dynamics.rise / 2))
    if not drive.any():
        return 0.0, drive
    return share, drive / drive.sum()
