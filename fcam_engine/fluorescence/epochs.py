"""A cell's light and transients in each part of a recording."""

import numpy as np
from numpy.typing import NDArray

from fcam_engine.fluorescence.light import BRIGHT, Light
from fcam_engine.fluorescence.transients import Transients
from fcam_engine.signals import Trace


def by_part(
    light: Light, transients: Transients, parts: NDArray[np.integer], baseline: NDArray[np.bool_]
) -> dict[str, Trace]:
    """`parts` numbers each frame's part from 0, and F0 is the mean over the `baseline` frames.

    No drift is removed, since a drug's slow effect would go with it. NaN is for what is not known.
    """
    n_parts, seen = int(parts.max()) + 1, light.observed
    n_frames = np.bincount(parts[seen], minlength=n_parts).astype(np.float64)
    n_frames[n_frames == 0] = np.nan
    mean = np.bincount(parts[seen], light.values[seen], n_parts) / n_frames
    peak = np.full(n_parts, -np.inf)
    np.maximum.at(peak, parts[seen], light.values[seen])
    peak[np.isnan(n_frames)] = np.nan
    level = light.values[baseline & seen].mean() if (baseline & seen).any() else np.nan
    f0 = level if light.is_bright and level > BRIGHT * light.noise else np.nan
    own = parts[transients.onset]
    n_transients = np.bincount(own, minlength=n_parts)

    def mean_of(values: Trace) -> Trace:
        known = ~np.isnan(values)
        n_known = np.bincount(own[known], minlength=n_parts)
        return np.bincount(own[known], values[known], n_parts) / np.where(n_known, n_known, np.nan)

    return {
        "observed_s": np.nan_to_num(n_frames) / light.frame_rate_hz,
        "mean": mean,
        "peak": peak,
        "change": mean - level,
        "mean_dff": (mean - f0) / f0,
        "peak_dff": (peak - f0) / f0,
        "n_transients": n_transients,
        "transient_rate_hz": n_transients * light.frame_rate_hz / n_frames,
        "transient_peak": mean_of(transients.peak),
        "transient_peak_dff": mean_of(transients.peak_dff),
        "transient_width_s": mean_of(transients.width_s),
    }
