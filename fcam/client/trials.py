"""Trials and behaviour as users have them, turned into the fields of a request."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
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


def with_listed_trials(options: dict[str, Any], clock: Callable[[], Clock]) -> dict[str, Any]:
    """Read `trials` or `events` here, if it is a file or a data frame."""
    fields = dict(options)
    for given, field in (("trials", "trials"), ("events", "epochs")):
        if paths_in(fields.get(given)) or hasattr(fields.get(given), "to_csv"):
            fields[field] = _read(fields.pop(given), clock())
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


def _read(events: Events, clock: Clock) -> list[dict[str, Any]]:
    # The readers are slow to import, and most clients never need them.
    from fcam_io.intake.paths import named_files
    from fcam_io.readers.bundle import read_events_file
    from fcam_io.readers.context import NO_LIMITS, Context, Source
    from fcam_io.readers.options import ReadOptions

    trials = []
    with event_files(events) as paths, TemporaryDirectory() as scratch, refusals():
        for file in named_files(paths):
            table = read_events_file(
                Source(*file), Context(ReadOptions(), NO_LIMITS, Path(scratch))
            )
            zero, step = (clock.start_s, 1 / clock.frame_rate_hz) if table.in_frames else (0, 1)
            for event in table.events:
                stop_s = None if math.isnan(event.stop_s) else zero + step * event.stop_s
                trials.append(
                    {"start_s": zero + step * event.start_s, "stop_s": stop_s, "label": event.label}
                )
    return trials
