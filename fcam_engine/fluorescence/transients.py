"""Transients: the peaks that stand clear of the noise and of their neighbours."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from fcam_engine.fluorescence.light import Light
from fcam_engine.signals import Trace

CLEAR = 5.0
"""In noise levels of the smoothed trace: above the resting level, and above the valleys beside."""
OWN_SHARE = 0.25
"""A peak that rises by less than this share of its height is a ripple on another."""
ONSET_SHARE = 0.1
MEASURING_S = 0.015
"""Sizes are read from a trace smoothed this little, so that a brief peak keeps its height."""


@dataclass(frozen=True, eq=False)
class Transients:
    """In order of time. Heights are above the resting level."""

    onset: NDArray[np.intp]
    """The first frame from which it stays above a tenth of the rise, and above the noise."""
    top: NDArray[np.intp]
    peak: Trace
    peak_dff: Trace
    """NaN without a positive baseline."""
    width_s: Trace
    """At half height. NaN if the trace does not fall that far before the next one."""
    area: Trace
    """Until the trace is back at rest, or the next one begins."""


def find_transients(light: Light) -> Transients:
    from scipy.signal import find_peaks, peak_widths  # takes a second to load

    smooth, rate, least = light.smooth, light.frame_rate_hz, CLEAR * light.smooth_noise
    # The end counts as rest, so that a transient which it cuts short is still one.
    rest = np.append(light.rest, light.rest[-1])
    lowest = rest + max(least, CLEAR * light.wander)
    tops, found = find_peaks(np.append(smooth, 0) + rest, height=lowest, prominence=least)
    tops = tops[(found["prominences"] >= OWN_SHARE * smooth[tops]) & light.observed[tops]]
    if not tops.size:
        return Transients(tops, tops, *np.empty((4, 0)))
    valleys = _valleys(smooth, tops)
    sharp = gaussian_filter1d(light.values, MEASURING_S * rate) - light.rest
    onsets, ends = np.empty((2, len(tops)), dtype=np.intp)
    for i, (before, top, after) in enumerate(zip(valleys, tops, valleys[1:], strict=False)):
        foot = max(smooth[before], 0)
        low = foot + ONSET_SHARE * max(smooth[top] - foot, 0)
        start = before + np.flatnonzero(smooth[before:top] <= low)[-1]
        ends[i] = top + np.append(smooth[top:after] <= 0, True).argmax()
        tops[i] = start + 1 + sharp[start + 1 : min(2 * top - start, ends[i]) + 1].argmax()
        # Smoothing spreads a sudden rise backwards, and noise must not.
        is_low = sharp[start : tops[i]] <= max(low, foot + 2 * light.noise)
        onsets[i] = start + 1 + np.flatnonzero(is_low).max(initial=0)
    peaks = np.maximum(sharp[tops], least)
    bounds = (peaks, valleys[:-1], valleys[1:])
    widths, half, left, right = peak_widths(sharp, tops, 0.5, bounds)
    whole = np.maximum(sharp[left.astype(int)], sharp[np.ceil(right).astype(int)]) <= half
    running = np.append(0, np.cumsum(sharp))
    return Transients(
        onsets,
        tops,
        peaks,
        peaks / light.rest[tops] if light.is_bright else np.full(len(tops), np.nan),
        np.where(whole, widths / rate, np.nan),
        (running[ends] - running[onsets]) / rate,
    )


def _valleys(smooth: Trace, tops: NDArray[np.intp]) -> NDArray[np.intp]:
    """The lowest frame before each top, and after the last."""
    between = zip([0, *tops], [*tops, len(smooth)], strict=True)
    return np.array([first + smooth[first:stop].argmin() for first, stop in between])
