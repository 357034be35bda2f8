"""Trials and behaviour that come after the recording, in files or arrays, as a request's fields."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from fcam.errors import refusals
from fcam.progress import tell_guesses
from fcam.recordings.arguments import (
    GivenBehaviour,
    GivenEvents,
    event_files,
    paths_in,
    samples,
)
from fcam.schemas.read_options import BehaviourOptions, ReadOptions
from fcam_engine.clock import Clock
from fcam_engine.responses.answers import AnyTuning

if TYPE_CHECKING:
    from fcam.recordings.behaviour import ReadBehaviour


def with_listed_trials(options: dict[str, Any], clock: Callable[[], Clock]) -> dict[str, Any]:
    """Read `trials` or `events` here, if it is a file or a data frame."""
    fields = dict(options)
    for given, field in (("trials", "trials"), ("events", "epochs")):
        if paths_in(fields.get(given)) or hasattr(fields.get(given), "to_csv"):
            fields[field] = _read(fields.pop(given), fields, clock())
    return fields


def tuning_by(
    ask: Callable[[dict[str, Any]], AnyTuning],
    behaviour: GivenBehaviour,
    timestamps: GivenBehaviour | None,
    options: dict[str, Any],
) -> AnyTuning:
    """`ask` gets the fields of the request. A file is read here, whoever works out the answer."""
    fields, read = _with_values(behaviour, timestamps, options)
    found = ask(fields)
    return found if read is None else read.described(found)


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
    behaviour: GivenBehaviour, timestamps: GivenBehaviour | None, options: dict[str, Any]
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

    from fcam.recordings.behaviour import read_behaviour_paths

    with refusals():
        of_file = {name: fields.pop(name) for name in BehaviourOptions.model_fields.keys() & fields}
        read = read_behaviour_paths(files + paths_in(timestamps), BehaviourOptions(**of_file))
    return fields | {"values": read.values, "timestamps": read.timestamps}, read


def _read(events: GivenEvents, fields: dict[str, Any], clock: Clock) -> list[dict[str, Any]]:
    """The options that bear on the log are taken out of `fields`."""
    # The readers are slow to import, and most clients never need them.
    from fcam.recordings.intake.later_trials import OPTIONS, read_trials

    with event_files(events) as paths, refusals():
        options = ReadOptions(**{name: fields.pop(name) for name in OPTIONS if name in fields})
        trials, guesses = read_trials(paths, options, clock)
    tell_guesses(guesses)
    return trials
