"""Whether neurons' transients begin together more than those of copies shifted in time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

TOGETHER_S = 0.25
"""An onset counts for its own bin of this length, or its frame, and for one on either side."""
N_SHIFTS = 199
LEAST_SHARE, FEWEST = 0.2, 3
"""Of the neurons with a transient, in a network burst."""
FEWEST_BINS = 20


@dataclass(frozen=True)
class Synchrony:
    n_active: int
    correlation: float | None = None
    shifted_correlation: float | None = None
    correlation_p: float | None = None
    n_bursts: int | None = None
    burst_rate_hz: float | None = None
    burst_share: float | None = None


def synchrony(
    onsets: Sequence[NDArray[np.intp]], frames: NDArray[np.bool_], frame_rate_hz: float
) -> Synchrony:
    """Within `frames`, joined end to end. `onsets` are each neuron's."""
    per_bin = max(1, round(TOGETHER_S * frame_rate_hz))
    bin_of = (np.cumsum(frames) - 1) // per_bin
    n_bins = int(bin_of[-1]) + 1
    near = (bin_of[own[frames[own]], None] + np.arange(-1, 2) for own in onsets)
    active = [np.unique(bins % n_bins) for bins in near if bins.size]
    active = [bins for bins in active if len(bins) < n_bins]
    if (n := len(active)) < 2 or n_bins < FEWEST_BINS:
        return Synchrony(n)
    sizes = np.array([len(bins) for bins in active])
    bins, neuron, share = np.concatenate(active), np.repeat(np.arange(n), sizes), sizes / n_bins
    weights = 1 / np.sqrt(share * (1 - share))

    def measured(at: NDArray[np.intp]) -> tuple[float, int]:
        """The mean over pairs follows from the variance of the sum of the standardised series."""
        variance = np.bincount(at, weights[neuron], n_bins).var()
        return float(variance - n) / (n * (n - 1)), int(np.bincount(at).max())

    shifts = np.random.default_rng(0).integers(n_bins, size=(N_SHIFTS, n))
    by_chance, most = np.array([measured((bins + each[neuron]) % n_bins) for each in shifts]).T
    correlation, together = measured(bins)[0], np.bincount(bins, minlength=n_bins)
    # Shifted copies get this many together, anywhere, one time in twenty at most.
    needed = max(np.quantile(most, 0.95, method="higher") + 1, LEAST_SHARE * n, FEWEST)
    edges = np.flatnonzero(np.diff(together >= needed, prepend=False, append=False))
    bursts = [together[first:stop].max() / n for first, stop in edges.reshape(-1, 2)]
    return Synchrony(
        n,
        correlation,
        float(by_chance.mean()),
        float(1 + np.sum(by_chance >= correlation - 1e-12)) / (N_SHIFTS + 1),
        len(bursts),
        len(bursts) * frame_rate_hz / int(frames.sum()),
        float(np.mean(bursts)) if bursts else None,
    )
