"""The share of the surrounding neuropil in a cell's trace.

A cell only adds light. So, against the neuropil, the trace has a floor: the moments at which the
cell is quiet. The slope of that floor is the share. An ordinary regression would instead credit
the neuropil with every response that the cell has in common with its surroundings.
"""

import numpy as np

from fcam_engine.presets import USUAL_SHARE
from fcam_engine.stray_light.noise import Values, noise_level

_BIN_S = 0.2
_BLOCK_BINS = 100
"""Each block has a floor of its own, so that drift and joins do not count."""
_MOST_BLOCKS = 300
_FLOOR = 0.1
"""The quantile that stands for the floor."""
_SLOPES = np.linspace(0, 1.5, 31)
_PRIOR_SD = 0.2
_LEAST_RELIABILITY = 0.6
_LEAST_QUIET = 0.7


def neuropil_share(
    trace: Values, neuropil: Values, frame_rate_hz: float, otherwise: float = USUAL_SHARE
) -> float:
    """The share to subtract. It stays at `otherwise` unless the trace shows another."""
    width = max(round(_BIN_S * frame_rate_hz), 1)
    cell, around = _blocks(trace, neuropil, width)
    if cell.size < _BLOCK_BINS // 2 or not (spread := float(around.var())):
        return otherwise
    cell_noise, around_noise = (noise_level(v) / np.sqrt(width) for v in (trace, neuropil))
    # Noise in the neuropil's own trace flattens any slope, by this factor.
    reliability = 1 - around_noise**2 / spread
    if reliability < _LEAST_RELIABILITY:
        return otherwise
    slope, error = _slope_of_floor(cell, around)
    noise = float(np.hypot(cell_noise, slope * around_noise))
    share = slope / reliability
    error = max(error, noise / np.sqrt(spread * cell.size / 4)) / reliability
    if (
        share > otherwise
        and _quiet_when_bright(cell - slope * around, around, noise) < _LEAST_QUIET
    ):
        return otherwise
    trust = _PRIOR_SD**2 / (_PRIOR_SD**2 + error**2)
    # Within two errors of that share, the difference is more likely chance than fact.
    trust *= max(1 - (2 * error / (share - otherwise)) ** 2, 0) if share != otherwise else 0
    return round(float(min(otherwise + trust * (share - otherwise), _SLOPES[-1])), 2)


def _blocks(trace: Values, neuropil: Values, width: int) -> tuple[Values, Values]:
    """Both traces as blocks x bins, without missing bins, and with each block about its mean."""
    n_bins = trace.size // width
    both = np.stack(
        [
            v[: n_bins * width].reshape(n_bins, width) @ np.full(width, 1 / width)
            for v in (trace, neuropil)
        ]
    )
    both = both[:, ~np.isnan(both).any(axis=0)]
    n_blocks = max(both.shape[1] // _BLOCK_BINS, 1)
    length = both.shape[1] // n_blocks
    blocks = both[:, : n_blocks * length].reshape(2, n_blocks, length)
    blocks = blocks[:, :: n_blocks // _MOST_BLOCKS + 1]
    cell, around = blocks - blocks.sum(axis=2, keepdims=True) / max(length, 1)
    return cell, around


def _slope_of_floor(cell: Values, around: Values) -> tuple[float, float]:
    """A quantile regression with an intercept a block, and its error from resampled blocks."""
    n_low = max(round(_FLOOR * cell.shape[1]), 1)
    # About a mean of 0, the quantile's loss is minus the sum of the values below it.
    losses = np.array(
        [-np.partition(cell - slope * around, n_low)[:, :n_low].sum(axis=1) for slope in _SLOPES]
    )
    slope = float(_SLOPES[losses.sum(axis=1).argmin()])
    if len(cell) < 4:
        return slope, _PRIOR_SD / 2
    weights = np.random.default_rng(0).exponential(size=(len(cell), 50))
    return slope, float(_SLOPES[(losses @ weights).argmin(axis=0)].std())


def _quiet_when_bright(rest: Values, around: Values, noise: float) -> float:
    """How often the cell is on its floor while the neuropil is bright, against while it is dim.

    A cell that is active whenever the neuropil is has no floor there, and its slope is too steep.
    """
    quiet = rest - np.quantile(rest, _FLOOR, axis=1, keepdims=True) < 2.5 * noise
    power = around**2
    bright, dim = (np.average(quiet, weights=power * side) for side in (around > 0, around < 0))
    return float(bright / dim) if dim else 0.0
