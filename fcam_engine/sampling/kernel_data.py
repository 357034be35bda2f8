"""A trace in the form that the kernels take."""

import numpy as np

from fcam_engine.groups import Groups
from fcam_engine.sampling.kernels.state import STRETCH, Data
from fcam_engine.signals import Trace

PERIOD_S = 0.5
"""How long the firing state holds at least."""
LEAST_PERIOD = 6


def period_frames(frame_rate_hz: float) -> int:
    return max(LEAST_PERIOD, round(min(PERIOD_S * frame_rate_hz, 1e9)))


def kernel_data(trace: Trace, period: int, groups: Groups | None = None) -> Data:
    """With even noise. `trace` is in standard units, with NaN for a missing frame."""
    codes = np.zeros(trace.size, np.int32) if groups is None else np.array(groups.codes, np.int32)
    seen = ~np.isnan(trace)
    changes = np.append(np.flatnonzero(np.diff(codes)) + 1, trace.size)
    stops = np.union1d(changes, np.arange(period, trace.size, period))
    stretches = np.empty(len(stops), STRETCH)
    stretches["stop"], stretches["group"] = stops, codes[stops - 1]
    stretches["period"] = (stops - 1) // period
    return Data(
        trace=np.where(seen, trace, 0.0),
        noise_weight=seen.astype(np.float64),
        extra_drive=np.zeros(trace.size),
        n_observed=int(seen.sum()),
        group=codes,
        stretches=stretches,
    )
