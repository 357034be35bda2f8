"""Trials and behaviour as users have them, turned into the fields of a request."""

import math
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fcam.client.errors import refusals
from fcam.client.payloads import Events, FilePath, event_files, paths_in, samples

Behaviour: TypeAlias = ArrayLike | FilePath | Sequence[FilePath]


class Clock(Protocol):
    @property
    def frame_rate_hz(self) -> float: ...

    @property
    def start_s(self) -> float: ...

    @property
    def n_frames(self) -> int: ...


def with_listed_trials(options: dict[str, Any], clock: Callable[[], Clock]) -> dict[str, Any]:
    """Read `trials` or `events` here, if it is a file or a data frame."""
    fields = dict(options)
    for given, field in (("trials", "trials"), ("events", "epochs")):
        if paths_in(fields.get(given)) or hasattr(fields.get(given), "to_csv"):
            fields[field] = _read(fields.pop(given), fields, clock())
    return fields


def behaviour_files(behaviour: Behaviour, timestamps: ArrayLike | None) -> list[Path]:
    """The files of a behaviour and of its times. None if it was given as numbers."""
    files = paths_in(behaviour)
    if timestamps is not None and bool(files) != bool(paths_in(timestamps)):
        raise TypeError("Give the behaviour and its timestamps both as files, or both as numbers.")
    return files + paths_in(timestamps)


def behaviour_fields(values: Behaviour, timestamps: ArrayLike | None) -> dict[str, Any]:
    tracks = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    if tracks.ndim == 2 and tracks.shape[0] <= 2 < tracks.shape[1]:  # as in (x, y)
        tracks = tracks.T
    times = None if timestamps is None else samples(timestamps, "timestamps")
    return {"values": tracks, "timestamps": times}


def _read(events: Events, fields: dict[str, Any], clock: Clock) -> list[dict[str, Any]]:
    """The options that bear on the log are taken out of `fields`."""
    # The readers are slow to import, and most clients never need them.
    from fcam_io.intake.later_trials import OPTIONS, read_trials
    from fcam_io.readers.clock import Clock as Frames
    from fcam_io.readers.options import ReadOptions

    options = ReadOptions(**{name: fields.pop(name) for name in OPTIONS if name in fields})
    frames = Frames.even(clock.frame_rate_hz, clock.start_s, clock.n_frames)
    with event_files(events) as paths, refusals():
        trials, guesses = read_trials(paths, options, frames)
    for guess in guesses:
        warnings.warn(guess.message, stacklevel=5)
    return [
        {
            "start_s": t.start_s,
            "stop_s": None if math.isnan(t.stop_s) else t.stop_s,
            "label": t.label,
        }
        for t in trials
    ]
