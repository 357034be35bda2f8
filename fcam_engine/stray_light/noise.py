"""Quick and robust measures, for checks that run before any fit."""

import numpy as np
from numpy.typing import NDArray

from fcam_engine.signals import MAD_TO_SD

Values = NDArray[np.floating]

_MOST_VALUES = 20_000


def noise_level(trace: Values) -> float:
    """The SD of white noise that would give the trace's usual step, or else its mean step."""
    every = trace.size // _MOST_VALUES + 1
    steps = np.abs(trace[1::every] - trace[:-1:every])
    steps = steps[~np.isnan(steps)]
    if not steps.size:
        return 0.0
    return float(MAD_TO_SD * (np.median(steps) or steps.mean()) / np.sqrt(2))


def spread(values: Values) -> float:
    """The SD of the known values, were they normal, from their median distance to the median."""
    some = values.ravel()[:: values.size // _MOST_VALUES + 1]
    some = some[~np.isnan(some)]
    return float(MAD_TO_SD * np.median(np.abs(some - np.median(some)))) if some.size else 0.0


def typical(rows: Values) -> Values:
    """Each column's mean without the highest and the lowest quarter. NaN if most are missing."""
    ordered = np.sort(rows, axis=0)
    n_known = np.count_nonzero(~np.isnan(ordered), axis=0)
    ranks, n_cut = np.arange(len(rows))[:, None], (n_known + 1) // 4
    inner = (ranks >= n_cut) & (ranks < n_known - n_cut)
    mean = np.where(inner, ordered, 0).sum(axis=0) / np.maximum(inner.sum(axis=0), 1)
    return np.where(2 * n_known > len(rows), mean, np.nan).astype(np.float64)
