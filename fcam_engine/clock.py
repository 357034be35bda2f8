"""When a recording's frames were taken."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict

from fcam_engine.results import Summary

Times = NDArray[np.float64]

_SLACK_FRAMES = 1e-3


class Session(BaseModel):
    """A stretch that was recorded without a long pause."""

    model_config = ConfigDict(use_attribute_docstrings=True, frozen=True)

    first_frame: int
    start_s: float
    """The time of that frame on the file's clock."""


@dataclass(frozen=True)
class Clock:
    """On the frames' clock, frame t is at `start_s + t / frame_rate_hz`.

    Fits and stored trials use that clock, which takes no note of a pause between sessions. Users
    give and get times on the file's clock. Without sessions the two are one.
    """

    n_frames: int
    frame_rate_hz: float
    start_s: float = 0.0
    sessions: Sequence[Session] = ()

    @classmethod
    def of(cls, summary: Summary, sessions: Sequence[Session] = ()) -> Self:
        return cls(summary.n_frames, summary.frame_rate_hz, summary.start_s, sessions)

    def times_of(self, frames: ArrayLike, *, stops: bool = False) -> Times:
        """When these frames, or fractions of frames, were taken, on the file's clock."""
        return self.in_file(self.start_s + np.asarray(frames) / self.frame_rate_hz, stops=stops)

    def in_file(self, times_s: ArrayLike, *, stops: bool = False) -> Times:
        """To the file's clock. A join belongs to the later session, with `stops` to the earlier."""
        times = np.asarray(times_s, dtype=np.float64)
        if not self.sessions:
            return times
        joined, true = self._starts()
        slack_s = _SLACK_FRAMES / self.frame_rate_hz
        which = np.searchsorted(joined[1:], times - slack_s if stops else times + slack_s)
        return times + np.take(true - joined, which)

    def from_file(self, times_s: ArrayLike) -> Times:
        """To the frames' clock. A time in a pause moves to the join: see `in_pause`."""
        times = np.asarray(times_s, dtype=np.float64)
        if not self.sessions:
            return times
        joined, true = self._starts()
        which = np.searchsorted(true[1:], times, side="right")
        ends = np.append(joined[1:], np.inf)
        moved: Times = np.minimum(times - (true - joined)[which], ends[which])
        return moved

    def in_pause(self, times_s: ArrayLike) -> NDArray[np.bool_]:
        """Whether each time of the file's clock lies between two sessions."""
        times = np.asarray(times_s, dtype=np.float64)
        return np.abs(self.in_file(self.from_file(times)) - times) > 0.5 / self.frame_rate_hz

    def _starts(self) -> tuple[Times, Times]:
        """When each session starts, on the frames' clock and on the file's."""
        true = np.array([session.start_s for session in self.sessions])
        frames = np.array([session.first_frame for session in self.sessions])
        return true[0] + frames / self.frame_rate_hz, true
