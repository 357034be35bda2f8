"""Noise that is not white, even and Gaussian, and would otherwise pass for spikes."""

import numpy as np
from scipy.ndimage import median_filter

from fcam_engine.signals import MAD_TO_SD, Trace

LOPSIDED = 5.0
"""In standard errors of the skewness."""
BLOCK_FRAMES = 128
BLOCKS_A_MEDIAN = 7
UNEVEN = 1.7
"""The ratio of variances from which the noise is taken to change."""
OUTLIER = 2.0
AVERAGED_S, LEAST_AVERAGED = 0.1, 4
NOISELESS_SHARE = 0.02
"""Of its largest rises: the least noise that a smoothed trace is granted."""


def skewness(values: Trace) -> float:
    centred = values - values.mean()
    squares = centred * centred
    return float(squares @ centred / len(values) / (squares.mean() ** 1.5 + 1e-300))


def has_transients(heights: Trace, decay: float) -> bool:
    """Whether the trace's rises are lopsided, as those of Gaussian noise of any colour are not."""
    sums = np.cumsum(heights)
    for width in sorted({1, *(max(1, round(share * decay)) for share in (0.1, 0.4))}):
        means = sums[width:] - sums[:-width]
        rises = means[width:] - np.exp(-width / decay) * means[:-width]
        if skewness(rises) > LOPSIDED * np.sqrt(6 * width / len(rises)):
            return True
    return False


def relative_variance(standard_errors: Trace, seen: Trace) -> Trace | None:
    """The noise's slow changes, from its fastest part. None unless they are clear."""
    starts = np.arange(0, len(seen) - BLOCK_FRAMES, BLOCK_FRAMES)
    if len(starts) < BLOCKS_A_MEDIAN:
        return None
    both = seen[1:] * seen[:-1]
    sums = np.add.reduceat(np.minimum(np.diff(standard_errors) ** 2, 200) * both, starts)
    counts = np.add.reduceat(both, starts)
    variances = (sums + 4 * sums.sum() / (counts.sum() + 1e-9) + 1e-9) / (counts + 4)
    slow = median_filter(variances, BLOCKS_A_MEDIAN, mode="mirror")
    if slow.max() < UNEVEN * slow.min():
        return None
    # A change may lie anywhere in a block, so each is granted the noise of its louder neighbour.
    padded = np.pad(slow, 1, mode="edge")
    slow = np.maximum(slow, np.maximum(padded[2:], padded[:-2])) / np.median(slow)
    centres = starts + BLOCK_FRAMES / 2
    return np.asarray(np.interp(np.arange(len(seen)), centres, np.maximum(slow, 0.1)))


def outlier_weights(heights: Trace) -> Trace:
    """So that no single frame stands out by more than OUTLIER standard deviations."""
    deviations = (heights - np.median(heights)) / OUTLIER
    return np.asarray(1 / np.maximum(deviations * deviations, 1))


def unsmoothed_variance(heights: Trace, frame_rate_hz: float, decay: float) -> float:
    """Of the white noise that would vary as much over a few frames, as before any smoothing."""
    width = min(max(LEAST_AVERAGED, round(AVERAGED_S * frame_rate_hz)), len(heights) // 8)
    sums = np.cumsum(heights)
    means = (sums[width:] - sums[:-width]) / width
    rises = means[width:] - np.exp(-width / decay) * means[:-width]
    low, middle, high = np.quantile(rises, [0.25, 0.5, 0.999])
    spread = MAD_TO_SD * (middle - low) * np.sqrt(width / 2)
    return float(max(1.3 * spread, NOISELESS_SHARE * (high - middle), 1.0) ** 2)
