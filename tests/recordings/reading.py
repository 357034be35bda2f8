"""Reads files as the service does, but in this process, and gives the arrays it would store."""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from fcam.recordings.intake.messages import Task
from fcam.recordings.intake.prepare import prepare
from fcam.recordings.readers.context import Limits, Source
from fcam.schemas.inspection import Reading
from fcam_engine import InputError

ROOMY = Limits(max_unpacked_bytes=2**28, max_frames=10**6, max_neurons=10**4)


@dataclass
class Read:
    reading: Reading
    names: list
    traces: np.ndarray
    neuropil: list
    labels: list
    trials: list
    """Start, stop or None, and label."""
    joins: list

    def __getattr__(self, name):
        return getattr(self.reading, name)

    @property
    def codes(self):
        return [warning.code for warning in self.reading.warnings]

    @property
    def skipped_names(self):
        return [skipped.name for skipped in self.reading.skipped]


def read(files, events=None, limits=ROOMY, **options):
    """`files` is one file's content, or a dict from names to contents."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def saved(name, content):
            path = folder / str(len(list(folder.iterdir())))
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            return Source(name, path)

        named = files if isinstance(files, dict) else {"upload": files}
        task = Task(
            folder=folder,
            options=saved("", json.dumps(options)).path,
            files=[saved(*item) for item in named.items()],
            events=None if events is None else saved(*_named(events)),
            stage=True,
            limits=limits,
        )
        prepared = prepare(task)
        with task.traces_path.open("rb") as staged:
            rows = [
                (np.load(staged), np.load(staged) if has else None) for has in prepared.has_neuropil
            ]
        labels = [prepared.reading.groups[code] for code in np.load(task.codes_path)]
    traces, neuropil = zip(*rows, strict=True)
    return Read(
        prepared.reading,
        prepared.names,
        np.array(traces),
        list(neuropil),
        labels,
        prepared.trials,
        prepared.joins,
    )


def _named(events):
    return next(iter(events.items())) if isinstance(events, dict) else ("events", events)


def refusal(pointer, files, **options):
    """The message with which the upload is refused at `pointer`."""
    with pytest.raises(InputError) as caught:
        read(files, **options)
    assert caught.value.pointer == pointer, caught.value.detail
    return caught.value.detail


def same_trials(got, expected, within=1e-6):
    assert [label for _, _, label in got.trials] == [label for _, _, label in expected]
    times = [np.array([trial[:2] for trial in trials], float) for trials in (got.trials, expected)]
    np.testing.assert_allclose(*times, rtol=0, atol=within)


def same(actual, expected):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=1e-6, atol=1e-9)
