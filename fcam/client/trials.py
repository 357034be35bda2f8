"""Trials and behaviour as users have them, turned into the fields of a request."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from fcam.client.payloads import Events, FilePath, event_files, paths_in, samples
from fcam.errors import refusals
from fcam.progress import tell_guesses
from fcam.schemas.inspection import Reading, Session
from fcam_engine.responses.answers import BatchTuning, Tuning

if TYPE_CHECKING:
    from fcam.recordings.intake.behaviour import Behaviour as ReadBehaviour

AnyTuning = TypeVar("AnyTuning", Tuning, BatchTuning)
Behaviour: TypeAlias = ArrayLike | FilePath | Sequence[FilePath]


@dataclass(frozen=True)
class Clock:
    frame_rate_hz: float
    start_s: float
    n_frames: int
    sessions: Sequence[Session]

    @classmethod
    def of(cls, reading: Reading) -> Self:
        return cls(reading.frame_rate_hz, reading.start_s, reading.n_frames, reading.sessions)


def with_listed_trials(options: dict[str, Any], clock: Callable[[], Clock]) -> dict[str, Any]:
    """Read `trials` or `events` here, if it is a file or a data frame."""
    fields = dict(options)
    for given, field in (("trials", "trials"), ("events", "epochs")):
        if paths_in(fields.get(given)) or hasattr(fields.get(given), "to_csv"):
            fields[field] = _read(fields.pop(given), fields, clock())
    return fields


def tuning_by(
    ask: Callable[[dict[str, Any]], AnyTuning],
    behaviour: Behaviour,
    timestamps: Behaviour | None,
    options: dict[str, Any],
) -> AnyTuning:
    """`ask` gets the fields of the request. A file is read here, whoever works out the answer."""
    fields, read = _with_values(behaviour, timestamps, options)
    found = ask(fields)
    if read is None:
        return found
    from fcam.experiment.responses import as_read

    return as_read(found, read)


def with_behaviour(options: dict[str, Any]) -> dict[str, Any]:
    """An export's `behaviour`, with its `timestamps` and `bins`, as the field `tuning`."""
    fields = dict(options)
    if (behaviour := fields.pop("behaviour", None)) is None:
        return fields
    fields, read = _with_values(behaviour, fields.pop("timestamps", None), fields)
    tell_guesses(read.warnings if read else ())
    tuning = {name: fields.pop(name) for name in ("values", "timestamps", "bins") if name in fields}
    return fields | {"tuning": tuning | {"names": read.names if read else None}}


def _with_values(
    behaviour: Behaviour, timestamps: Behaviour | None, options: dict[str, Any]
) -> tuple[dict[str, Any], "ReadBehaviour | None"]:
    fields, files = dict(options), paths_in(behaviour)
    if timestamps is not None and bool(files) != bool(paths_in(timestamps)):
        raise TypeError("Give the behaviour and its timestamps both as files, or both as numbers.")
    if not files:
        tracks = np.ma.filled(np.ma.asarray(behaviour, dtype=np.float64), np.nan)
        if tracks.ndim == 2 and tracks.shape[0] <= 2 < tracks.shape[1]:  # as in (x, y)
            tracks = tracks.T
        times = None if timestamps is None else samples(cast(ArrayLike, timestamps), "timestamps")
        return fields | {"values": tracks, "timestamps": times}, None

    from fcam.recordings.intake.behaviour import read_behaviour_paths
    from fcam.recordings.readers.options import BehaviourOptions

    with refusals():
        of_file = {name: fields.pop(name) for name in BehaviourOptions.model_fields.keys() & fields}
        read = read_behaviour_paths(files + paths_in(timestamps), BehaviourOptions(**of_file))
    return fields | {"values": read.values, "timestamps": read.timestamps}, read


def _read(events: Events, fields: dict[str, Any], clock: Clock) -> list[dict[str, Any]]:
    """The options that bear on the log are taken out of `fields`."""
    # The readers are slow to import, and most clients never need them.
    from fcam.recordings.intake.later_trials import OPTIONS, read_trials
    from fcam.recordings.readers.clock import Clock as Frames
    from fcam.recordings.readers.options import ReadOptions

    resumptions = ((each.first_frame, each.start_s - clock.start_s) for each in clock.sessions[1:])
    frames = Frames.even(clock.frame_rate_hz, clock.start_s, clock.n_frames)
    frames = replace(frames, resumptions=tuple(resumptions))
    with event_files(events) as paths, refusals():
        options = ReadOptions(**{name: fields.pop(name) for name in OPTIONS if name in fields})
        trials, guesses = read_trials(paths, options, frames)
    tell_guesses(guesses)
    return [
        {
            "start_s": t.start_s,
            "stop_s": None if math.isnan(t.stop_s) else t.stop_s,
            "label": t.label,
        }
        for t in trials
    ]
