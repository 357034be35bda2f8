"""A recording's traces: in memory, or fetched a neuron at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.floating]
Traces = tuple[Values, Values | None]
"""A neuron's trace and its neuropil, with one value a frame."""


@dataclass(frozen=True, eq=False)
class FetchedRows:
    fetch: Callable[[Any], Traces]
    keys: Sequence[Any]
    """What to give `fetch` for each neuron."""

    def __iter__(self) -> Iterator[Traces]:
        return map(self.fetch, self.keys)

    def __len__(self) -> int:
        return len(self.keys)

    def take(self, positions: list[int]) -> Self:
        return type(self)(self.fetch, [self.keys[i] for i in positions])


@dataclass(frozen=True, eq=False)
class HeldRows:
    traces: Values
    neuropil: Values | None
    """NaN in the row of a neuron that has none."""
    has_neuropil: list[bool]

    @classmethod
    def copy_of(cls, rows: "HeldRows | FetchedRows", n_frames: int) -> Self:
        traces: Values = np.zeros((len(rows), n_frames), np.float32)
        neuropil: Values | None = None
        has_neuropil = []
        for i, (own, around) in enumerate(rows):
            traces = _with_row(traces, i, own)
            has_neuropil.append(around is not None)
            if around is not None:
                if neuropil is None:
                    neuropil = np.full(traces.shape, np.nan, np.float32)
                neuropil = _with_row(neuropil, i, around)
        return cls(traces, neuropil, has_neuropil)

    def __iter__(self) -> Iterator[Traces]:
        for i, has in enumerate(self.has_neuropil):
            yield self.traces[i], self.neuropil[i] if has and self.neuropil is not None else None

    def __len__(self) -> int:
        return len(self.traces)

    def take(self, positions: list[int]) -> Self:
        has_neuropil = [self.has_neuropil[i] for i in positions]
        neuropil = None if self.neuropil is None else self.neuropil[positions]
        return type(self)(self.traces[positions], neuropil, has_neuropil)


def _with_row(matrix: Values, i: int, values: Values) -> Values:
    """The matrix keeps single precision until a row needs double."""
    matrix = matrix.astype(np.promote_types(matrix.dtype, values.dtype), copy=False)
    matrix[i] = values
    return matrix
