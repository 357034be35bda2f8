"""Pairs of regions of which one holds a copy of the other's signal.

Two neurons that fire together do so loosely, and usually with others. A copy follows every one of
its source's transients in one proportion, to within the noise, and follows nothing else as well.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcam_engine.stray_light.noise import Values, spread

_ROWS_AT_ONCE = 256
_CLIP_SDS = 10
_LEAST_EVENTS = 6
_MOST_EVENTS = 40
_EVENT_SDS = 4.0
_LEAST_COPY_SDS = 1.7
_MOST_SCATTER = 1.35
_LEAST_ALIKE = 0.12
_MOST_RIVALRY = 0.6
_LEAST_KEPT_SHARE = 0.7


@dataclass(frozen=True)
class Copy:
    neuron: int
    source: int
    share: float
    """In the units of the rises."""


def find_copies(rises: NDArray[np.float32], phases: NDArray[np.intp]) -> list[Copy]:
    """`rises` is neurons x bins: each trace's change over two bins, 0 where it is missing.

    Bins with the same number in `phases` lie at the same moment of trials of one stimulus.
    """
    # Clipped, so that a region's own large transients do not hide a faint copy.
    shapes = np.array([np.clip(row, -(most := _CLIP_SDS * spread(row)), most) for row in rises])
    shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-30)
    copies = []
    for first in range(0, len(rises), _ROWS_AT_ONCE):
        rows = np.arange(first, min(first + _ROWS_AT_ONCE, len(rises)))
        alike = shapes[rows] @ shapes.T
        alike[rows - first, rows] = -1
        for neuron, row in zip(rows.tolist(), alike, strict=True):
            source = int(row.argmax())
            # A bright cell may leak into two or three regions, which then resemble each other.
            rival = np.sort(row)[-4] if row.size > 4 else 0
            if (
                row[source] > max(rival / _MOST_RIVALRY, _LEAST_ALIKE)
                and (share := _copied_share(rises[neuron], rises[source]))
                and _holds_across_trials(rises[neuron], rises[source], share, phases)
            ):
                copies.append(Copy(neuron, source, share))
    # Each of two duplicates holds the other. One of them is named.
    found = {(copy.neuron, copy.source) for copy in copies}
    return [c for c in copies if (c.source, c.neuron) not in found or c.source < c.neuron]


def _copied_share(rises: Values, source: Values) -> float | None:
    peaks = (source[1:-1] > source[:-2]) & (source[1:-1] >= source[2:])
    events = 1 + np.flatnonzero(peaks & (source[1:-1] > _EVENT_SDS * spread(source)))
    events = events[np.argsort(source[events])[-_MOST_EVENTS:]]
    if events.size < _LEAST_EVENTS:
        return None
    share = float(np.median(rises[events] / source[events]))
    left = rises - share * source
    large = share * np.quantile(source[events], 0.75) >= _LEAST_COPY_SDS * spread(left)
    # The upper quartile of a normal variable's size is 1.15 SD.
    scatter = np.quantile(np.abs(left[events]), 0.75) / 1.15
    allowed = spread(left) * (_MOST_SCATTER + 1 / np.sqrt(events.size))
    # Unless they are one region twice, with the same noise, the source is much the clearer.
    faint = share * _noise(source) < 0.35 * _noise(rises)
    same = spread(left) < 0.6 * _noise(rises)
    return share if large and scatter <= allowed and (faint or same) else None


def _holds_across_trials(
    rises: Values, source: Values, share: float, phases: NDArray[np.intp]
) -> bool:
    """Neurons with one response are alike on average. A copy also varies as its source does."""
    counts = np.bincount(phases)[phases]
    own, other = (
        v - np.bincount(phases, v)[phases] / counts * (counts > 2) for v in (rises, source)
    )
    return bool(own @ other > _LEAST_KEPT_SHARE * share * (other @ other))


def _noise(rises: Values) -> float:
    """From the change over one bin, to which a decay adds little."""
    return spread(np.diff(rises)) / 2**0.5
