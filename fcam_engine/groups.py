"""The stimulus label of every frame."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Groups:
    """Frame t carries the label `labels[codes[t]]`. Every label has at least one frame."""

    labels: tuple[str, ...]
    codes: NDArray[np.int32]

    @classmethod
    def from_labels(cls, labels: Iterable[str | int]) -> Self:
        """Number the labels in the order in which they first appear."""
        seen: dict[str, int] = {}
        codes = [seen.setdefault(str(label), len(seen)) for label in labels]
        return cls(tuple(seen), np.array(codes, dtype=np.int32))

    @classmethod
    def single(cls, n_frames: int) -> Self:
        """One group, `all`."""
        return cls(("all",), np.zeros(n_frames, dtype=np.int32))
