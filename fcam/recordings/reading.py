"""`fcam.read`: a recording exactly as a batch would read it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import orjson
from numpy.typing import NDArray
from pydantic import BaseModel

from fcam.client import payloads
from fcam.client.payloads import Events, as_files, event_files, to_json
from fcam.errors import refusals
from fcam.experiment.schedule import listed_trials
from fcam.experiment.summary import times_of
from fcam.files import as_unicode
from fcam.recordings.intake.changes import trials_in
from fcam.recordings.intake.prepare import Traces
from fcam.recordings.intake.ready import ReadyRecording, read_recording
from fcam.schemas.batches import BatchOptions
from fcam.schemas.inspection import Skipped
from fcam_engine.results import Notice

Model = TypeVar("Model", bound=BaseModel)


class Recording:
    """The neurons that can be fitted, on one clock, with the stimuli."""

    def __init__(self, ready: ReadyRecording) -> None:
        reading = ready.reading
        traces, neuropil = zip(*ready.traces(), strict=True)
        self._has_neuropil = [row is not None for row in neuropil]
        self._traces = np.stack(traces)
        self._neuropil = None
        if any(self._has_neuropil):
            absent = np.full(reading.n_frames, np.nan, dtype=np.float32)
            self._neuropil = np.stack([absent if row is None else row for row in neuropil])
        self._ready = replace(ready, traces=self._rows)

    def __repr__(self) -> str:
        n_neurons, n_frames = self.traces.shape
        return (
            f"<Recording {self.name!r}: {n_neurons} neurons, {n_frames} frames at "
            f"{self.frame_rate_hz:g} Hz, {len(self.trials)} trials, {len(self.warnings)} warnings>"
        )

    @property
    def traces(self) -> NDArray[np.floating]:
        """Neurons x frames, NaN where a frame is missing. What you change in it is analysed."""
        return self._traces

    @property
    def neuropil(self) -> NDArray[np.floating] | None:
        """In the shape of `traces`, from which it has not been subtracted."""
        return self._neuropil

    @property
    def name(self) -> str | None:
        return self._ready.settings.name

    @property
    def names(self) -> list[str]:
        return list(self._ready.names)

    @property
    def format(self) -> str:
        return self._ready.reading.format

    @property
    def frame_rate_hz(self) -> float:
        return self._ready.reading.frame_rate_hz

    @property
    def start_s(self) -> float:
        return self._ready.reading.start_s

    @property
    def time_s(self) -> NDArray[np.float64]:
        """Of each frame."""
        return times_of(np.arange(self.traces.shape[1]), self._ready.reading)

    @property
    def groups(self) -> list[str]:
        """The different labels, in the order in which they first appear."""
        return list(self._ready.groups.labels)

    @property
    def labels(self) -> NDArray[np.str_]:
        """Each frame's stimulus."""
        return np.array(self.groups)[self._ready.groups.codes]

    @property
    def trials(self) -> list[dict[str, Any]]:
        """`start_s`, `stop_s` and `label` of each, as they were given, in order of onset."""
        ready = self._ready
        return [dict(trial) for trial in listed_trials(trials_in(ready), ready.reading)]

    @property
    def warnings(self) -> list[Notice]:
        """Guesses and doubts. Check them before you rely on the result."""
        return list(self._ready.reading.warnings)

    @property
    def notes(self) -> list[str]:
        """Where the traces, the rate and the labels came from."""
        return list(self._ready.reading.notes)

    @property
    def skipped(self) -> list[Skipped]:
        """What the file holds but is not among the neurons, and why."""
        return list(self._ready.reading.skipped)

    def _rows(self) -> Iterator[Traces]:
        for row, has_neuropil in enumerate(self._has_neuropil):
            neuropil = self._neuropil[row] if has_neuropil and self._neuropil is not None else None
            yield self._traces[row], neuropil


def read(*paths: payloads.Recording, events: Events | None = None, **options: Any) -> Recording:
    """Read a recording: a file, a suite2p folder, files that belong together, or an array.

    `events` is a file of stimuli, or a data frame. `options` are those of
    POST /v1/batches, such as `frame_rate_hz`, `variable`, `layout`, `neurons` or `epochs`.

    Raises FcamError, whose message names the option that would settle a doubt.
    """
    if not paths:
        raise TypeError("Name the recording's file or folder.")
    return Recording(read_ready(paths[0] if len(paths) == 1 else list(paths), events, options))


def read_ready(recording: Any, events: Events | None, options: dict[str, Any]) -> ReadyRecording:
    with as_files(recording) as (paths, implied), event_files(events) as logs, refusals():
        named = {} if implied else {"name": as_unicode(Path(paths[0]).absolute().name)}
        return read_recording(paths, parsed(BatchOptions, named | implied | options), logs)


def parsed(model: type[Model], fields: dict[str, Any]) -> Model:
    """By way of JSON, so that arrays and data frames mean what they mean to the client."""
    return model.model_validate(orjson.loads(to_json(fields)))
