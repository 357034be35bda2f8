"""Posterior draws of the spikes and clusters, kept sparse: never a frames x iterations array."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Draws:
    iteration: NDArray[np.int64]
    scalars: NDArray[Any]
    """A record of the kernels' SCALARS for each draw."""
    clusters: NDArray[np.int32]
    """Draws x groups."""
    frames: NDArray[np.int32]
    """The frames with a spike, draw after draw. `labels` and `amplitudes` run beside it."""
    labels: NDArray[np.uint8]
    amplitudes: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.iteration)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def where(self, chosen: NDArray[np.bool_]) -> Self:
        if chosen.all():
            return self
        spikes = np.repeat(chosen, self.scalars["n_spikes"])
        of_draws = (self.iteration[chosen], self.scalars[chosen], self.clusters[chosen])
        return type(self)(
            *of_draws, self.frames[spikes], self.labels[spikes], self.amplitudes[spikes]
        )

    def at_most(self, n: int) -> Self:
        """Evenly spaced ones."""
        chosen = np.zeros(len(self), dtype=np.bool_)
        chosen[np.linspace(0, len(self) - 1, n).astype(np.int64)] = True
        return self.where(chosen)

    def spread_over(self, n: int) -> Iterator[tuple[int, slice]]:
        """The numbers of up to n evenly spaced draws, each with its slice of the spikes."""
        edges = np.append(0, np.cumsum(self.scalars["n_spikes"]))
        for draw in np.unique(np.linspace(0, len(self) - 1, n).astype(np.int64)).tolist():
            yield draw, slice(edges[draw], edges[draw + 1])

    def draw_of_spike(self) -> NDArray[np.int32]:
        return np.repeat(np.arange(len(self), dtype=np.int32), self.scalars["n_spikes"])
