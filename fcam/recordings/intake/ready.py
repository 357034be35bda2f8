"""A recording that is ready to be fitted, whether the service read it or this process does."""

import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fcam.recordings.intake.messages import Prepared, Task
from fcam.recordings.intake.paths import named_files
from fcam.recordings.intake.prepare import Traces, read_upload, settle
from fcam.recordings.labels import timeline
from fcam.recordings.readers.context import NO_LIMITS, Context, Limits, Source
from fcam.recordings.sessions import to_file_clock
from fcam.schemas.batches import BatchFields, BatchOptions
from fcam.schemas.inspection import InspectedTrial, Inspection, Reading
from fcam_engine import Groups
from fcam_engine.responses.trials import Trials
from fcam_engine.results import Notice, Step

FilePath = str | os.PathLike[str]

_OF_EVERY_TRACE = ("dropped_frames", "uneven_timestamps", "empty_rows", "time_unit_guessed")


@dataclass(frozen=True, eq=False)
class ReadyRecording:
    reading: Reading
    names: list[str]
    groups: Groups
    trials: Trials | None
    """As given, on the frames' clock. None without stimuli, or where labels came one a frame."""
    settings: BatchFields
    """What was asked, with the joins that the file shows added to `preprocessing.joins`."""
    traces: Callable[[], Iterator[Traces]]
    """Each neuron's trace and its neuropil, or None, in the order of `names`."""

    @property
    def steps(self) -> list[Step]:
        """What each neuron's result says of the reading."""
        return [Step("reading", " ".join(self.reading.notes))]

    @property
    def warnings(self) -> list[Notice]:
        """The warnings that each neuron's result repeats."""
        return [warning for warning in self.reading.warnings if warning.code in _OF_EVERY_TRACE]


def read_recording(
    paths: Iterable[FilePath],
    options: BatchOptions,
    events: FilePath | Sequence[FilePath] | None = None,
    limits: Limits = NO_LIMITS,
) -> ReadyRecording:
    """Read files and suite2p folders as a batch does, into memory. Raises InputError."""
    logs = [events] if isinstance(events, str | os.PathLike) else events or []
    files, event_files = ([Source(*file) for file in named_files(p)] for p in (paths, logs))
    traces: list[Traces] = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        context = Context(options, limits, Path(scratch))
        with warnings.catch_warnings(action="ignore"):
            recording, has_log = read_upload(files, event_files, options, context)
            prepared, groups = settle(
                recording, has_log, options, context, lambda each: traces.append(_copied(each))
            )
    return _ready(prepared, groups, options, lambda: iter(traces))


def open_staged(task: Task, prepared: Prepared, asked: BatchFields) -> ReadyRecording:
    """What the reading process has left in the task's folder."""

    def traces() -> Iterator[Traces]:
        with task.traces_path.open("rb") as staged:
            for has_neuropil in prepared.has_neuropil:
                yield np.load(staged), np.load(staged) if has_neuropil else None

    groups = Groups(tuple(prepared.reading.groups), np.load(task.codes_path))
    return _ready(prepared, groups, asked, traces)


def inspection_of(recording: ReadyRecording, prepared: Prepared) -> Inspection:
    reading, rate = recording.reading, recording.reading.frame_rate_hz
    trials = recording.trials or Trials.from_groups(recording.groups, rate, reading.start_s)
    starts = to_file_clock(trials.start_s, reading.sessions, rate)
    stops = to_file_clock(trials.stop_s, reading.sessions, rate, stops=True)
    return Inspection(
        **dict(reading),
        names=recording.names,
        epochs=timeline(recording.groups, rate, reading.start_s, reading.sessions).epochs,
        preview=prepared.preview,
        trials=[
            InspectedTrial(
                start_s=start, stop_s=None if np.isnan(stop) else stop, label=trials.labels[code]
            )
            for start, stop, code in zip(starts.tolist(), stops.tolist(), trials.codes, strict=True)
        ],
        overview=prepared.overview,
    )


def _ready(
    prepared: Prepared, groups: Groups, asked: BatchFields, traces: Callable[[], Iterator[Traces]]
) -> ReadyRecording:
    trials = None
    if given := prepared.trials:
        starts, stops, labels = zip(*given, strict=True)
        trials = Trials.of(starts, np.array(stops, dtype=np.float64), labels)
    if prepared.joins:
        preprocessing = asked.preprocessing.model_copy(update={"joins": prepared.joins})
        asked = asked.model_copy(update={"preprocessing": preprocessing})
    return ReadyRecording(prepared.reading, prepared.names, groups, trials, asked, traces)


def _copied(traces: Traces) -> Traces:
    """A view would keep its whole matrix, or the map of a file that is about to be removed."""
    trace, neuropil = (
        values if values is None or values.flags.owndata else np.array(values) for values in traces
    )
    assert trace is not None
    return trace, neuropil
