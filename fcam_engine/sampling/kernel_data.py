"""A trace in the form that the kernels take."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft

from fcam_engine.groups import Groups
from fcam_engine.sampling.kernels.state import MISSING, RESTART, Data
from fcam_engine.units import Trace

MAX_LAGS = 4096
"""A filter with a longer memory than this covers is run over the frames instead."""


def kernel_data(
    trace: Trace,
    groups: Groups | None = None,
    restarts: Sequence[int] | NDArray[np.integer] = (),
    unit: float = 1.0,
) -> Data:
    """`trace` is in standard units, with NaN for a missing frame."""
    groups = groups or Groups.single(trace.size)
    missing = np.isnan(trace)
    flags = missing.astype(np.uint8) * np.uint8(MISSING)
    flags[np.asarray(restarts, dtype=np.int64)] |= RESTART
    values = np.where(missing, 0.0, trace)
    stops = np.append(np.flatnonzero(np.diff(groups.codes)) + 1, trace.size)
    return Data(
        trace=values,
        unit=unit,
        flags=flags,
        flagged=np.append(np.flatnonzero(flags), trace.size).astype(np.int32),
        lag_products=np.zeros(0) if flags.any() else _lag_products(values),
        trace_sum=float(values.sum()),
        group=np.array(groups.codes, dtype=np.int32),
        epochs=np.column_stack([stops, groups.codes[stops - 1]]).astype(np.int32),
        group_frames=np.bincount(groups.codes, minlength=len(groups.labels)).astype(np.int32),
    )


def _lag_products(trace: Trace) -> Trace:
    n_lags = min(trace.size + 1, MAX_LAGS)
    length = next_fast_len(trace.size + n_lags, real=True)
    spectrum = rfft(trace, length)
    return np.array(irfft(spectrum.real**2 + spectrum.imag**2, length)[:n_lags])
