"""Signs in a trace, or in what a fit leaves of it, that call for a warning."""

import numpy as np

from fcam_engine.calibration.calibrate import CalibratedTrace
from fcam_engine.calibration.noise import skewness
from fcam_engine.signals import Trace

STEP_FRAMES, STEP_S = 300, 15.0
LEAST_STEP = 8.0


def points_down(trace: Trace) -> bool:
    """Calcium is skewed upwards, and rises faster than it falls."""
    if skewness(trace) > 0.5:
        return False
    trace = np.clip(trace, *np.quantile(trace, [0.001, 0.999]))  # blank frames are no transient
    margin = 4 * (15 / len(trace)) ** 0.5
    falls = skewness(trace[3:] - trace[:-3]) < -max(0.05, margin / 3)
    return falls and skewness(trace) < -max(0.3, margin)


def lasting_step(calibrated: CalibratedTrace) -> int | None:
    """The frame of a jump, away from the joins, that moves the trace's floor by its own height."""
    trace = calibrated.original / calibrated.scale.noise
    span = max(STEP_FRAMES, round(min(STEP_S * calibrated.frame_rate_hz, len(trace) / 4)))
    jumps = np.nan_to_num(trace[2:] - trace[:-2])
    for join in calibrated.settings.preprocessing.joins or ():
        jumps[max(join - span, 0) : join + span] = 0
    large = np.flatnonzero(np.abs(jumps) > LEAST_STEP)
    for t in large[np.argsort(-np.abs(jumps[large]), kind="stable")[:5]] + 1:
        sides = trace[max(t - span, 0) : t], trace[t : t + span]
        lower, upper = (np.sort(x[~np.isnan(x)]) for x in sides[:: 1 if jumps[t - 1] > 0 else -1])
        if min(len(lower), len(upper)) < span / 2:
            continue
        shift = upper[len(upper) // 50] - lower[len(lower) // 50]
        if 0.7 < shift / abs(jumps[t - 1]) < 1.4 and upper[len(upper) // 50] > np.median(lower) + 3:
            return int(t)
    return None


def largest_autocorrelation(errors: Trace) -> float:
    products = [abs(errors[lag:] @ errors[:-lag]) for lag in range(1, min(11, len(errors) // 4))]
    return float(max(products, default=0.0) / (errors @ errors + 1e-300))
