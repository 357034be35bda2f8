"""Reads files as the service does, but in this process, and gives the arrays it would store."""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from fcam.recordings.intake.settling import read_files
from fcam.recordings.readers.context import Context, Limits, Source
from fcam.schemas.batches import BatchOptions
from fcam.schemas.inspection import Reading
from fcam_engine import InputError
from fcam_engine.responses.trials import Trials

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
        asked = BatchOptions.model_validate_json(json.dumps(options))
        sources = [saved(*item) for item in named.items()]
        logs = [] if events is None else [saved(*_named(events))]
        got = read_files(sources, logs, asked, Context(asked, limits, folder)).in_memory()
    given = got.given_trials or Trials.of([], [], [])
    stops = [None if np.isnan(stop) else stop for stop in given.stop_s.tolist()]
    return Read(
        got.reading,
        got.names,
        got.traces,
        [neuropil for _, neuropil in got.rows],
        [got.groups[code] for code in got.frame_labels.codes],
        list(zip(given.start_s.tolist(), stops, given.each_label, strict=True)),
        got.settings.preprocessing.joins or [],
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
