"""Between the two clocks of a recording that pauses.

The frames' clock runs on through a pause: frame t is at `start_s + t / frame_rate_hz`. Fits and
stored trials use it. Users give and get times on the file's clock. Without sessions they are one.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fcam.schemas.inspection import Session

_SLACK_FRAMES = 1e-3


def to_file_clock(
    times_s: ArrayLike, sessions: Sequence[Session], frame_rate_hz: float, *, stops: bool = False
) -> NDArray[np.float64]:
    """A time on a join belongs to the later session, or with `stops` to the earlier."""
    times = np.asarray(times_s, dtype=np.float64)
    if not sessions:
        return times
    joined, true = _starts(sessions, frame_rate_hz)
    slack_s = _SLACK_FRAMES / frame_rate_hz
    which = np.searchsorted(joined[1:], times - slack_s if stops else times + slack_s)
    return times + np.take(true - joined, which)


def to_frames_clock(
    times_s: ArrayLike, sessions: Sequence[Session], frame_rate_hz: float
) -> NDArray[np.float64]:
    """A time in a pause moves to the join: see `in_pause`."""
    times = np.asarray(times_s, dtype=np.float64)
    if not sessions:
        return times
    joined, true = _starts(sessions, frame_rate_hz)
    which = np.searchsorted(true[1:], times, side="right")
    ends = np.append(joined[1:], np.inf)
    moved: NDArray[np.float64] = np.minimum(times - (true - joined)[which], ends[which])
    return moved


def in_pause(
    times_s: ArrayLike, sessions: Sequence[Session], frame_rate_hz: float
) -> NDArray[np.bool_]:
    """Whether nothing was being recorded at each time of the file's clock, between two sessions."""
    times = np.asarray(times_s, dtype=np.float64)
    joined = to_frames_clock(times, sessions, frame_rate_hz)
    return np.abs(to_file_clock(joined, sessions, frame_rate_hz) - times) > 0.5 / frame_rate_hz


def _starts(
    sessions: Sequence[Session], frame_rate_hz: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """When each session starts, on the frames' clock and on the file's."""
    true = np.array([session.start_s for session in sessions])
    frames = np.array([session.first_frame for session in sessions])
    return true[0] + frames / frame_rate_hz, true
