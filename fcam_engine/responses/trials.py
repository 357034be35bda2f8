"""The presentations of stimuli, as the user gave them."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fcam_engine.clock import Clock, Times
from fcam_engine.groups import Groups
from fcam_engine.validation import InputError

UNLABELLED = "none"
"""The label of the frames between trials."""


@dataclass(frozen=True, eq=False)
class Trials:
    """Trial i shows `labels[codes[i]]` from `start_s[i]`, on the clock of the recording's frames.

    They are in order of onset, and may follow back to back, overlap, or lie outside the recording.
    """

    labels: tuple[str, ...]
    codes: NDArray[np.int32]
    start_s: NDArray[np.float64]
    stop_s: NDArray[np.float64]
    """NaN for a trial without a duration."""

    @classmethod
    def of(
        cls,
        start_s: ArrayLike,
        stop_s: ArrayLike | None,
        labels: Iterable[str | int],
        pointer: str = "/trials",
    ) -> Self:
        """From one value a trial, in any order. A stop that is NaN, or the start, means none."""
        starts = np.asarray(start_s, dtype=np.float64)
        stops = starts if stop_s is None else np.asarray(stop_s, dtype=np.float64)
        names = [str(label) for label in labels]
        if starts.shape != (len(names),) or stops.shape != starts.shape:
            raise InputError(pointer, "Give one start, one stop and one label for each trial.")
        if not np.isfinite(starts).all() or np.isinf(stops).any():
            raise InputError(pointer, "A trial has no time. Give each one's start in seconds.")
        if (backwards := np.flatnonzero(stops < starts)).size:
            first = backwards[0]
            raise InputError(
                f"{pointer}/{first}",
                f"A trial stops at {stops[first]:g} s, before it starts at {starts[first]:g} s. "
                "Give the time at which it stops, not its duration.",
            )
        order = np.argsort(starts, kind="stable")
        numbered = Groups.from_labels(names[i] for i in order)
        stops = np.where(stops > starts, stops, np.nan)
        return cls(numbered.labels, numbered.codes, starts[order], stops[order])

    @classmethod
    def from_groups(cls, groups: Groups, clock: Clock) -> Self:
        """Each run of equal labels as a trial, for labels that came one a frame.

        Runs of `none` lie between trials, and a recording with one label throughout has none.
        """
        edges = np.append(np.flatnonzero(np.diff(groups.codes, prepend=-1)), groups.codes.size)
        is_stimulus = np.array([label != UNLABELLED for label in groups.labels])
        is_stimulus &= len(groups.labels) > 1
        codes, times = groups.codes[edges[:-1]], clock.start_s + edges / clock.frame_rate_hz
        shown, numbers = is_stimulus[codes], np.cumsum(is_stimulus, dtype=np.int32) - 1
        labels = tuple(compress(groups.labels, is_stimulus))
        return cls(labels, numbers[codes[shown]], times[:-1][shown], times[1:][shown])

    @property
    def each_label(self) -> list[str]:
        return [self.labels[code] for code in self.codes.tolist()]

    def in_file(self, clock: Clock) -> tuple[Times, Times]:
        """The starts and the stops on the file's clock."""
        return clock.in_file(self.start_s), clock.in_file(self.stop_s, stops=True)

    def __len__(self) -> int:
        return len(self.codes)
