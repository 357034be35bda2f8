"""A recording as a value: it can be changed, pickled, saved, and opened without its files."""

import dataclasses
import hashlib
import inspect
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import fcam
from fcam.recordings.changes import changed
from fcam.recordings.saving import load_recording, save_recording
from fcam.schemas.batches import BatchOptions
from fcam.schemas.requests import Submission
from fcam_engine import InputError
from tests.support.recordings import write_plane
from tests.support.traces import small_trace

TRACES = np.array([small_trace(0), small_trace(1)])
SHOWN = ("name", "names", "groups", "trials", "warnings", "notes", "skipped", "sources", "clock")


@pytest.fixture
def recording(tmp_path):
    write_plane(tmp_path / "suite2p" / "plane0")
    (tmp_path / "log.csv").write_text("onset,duration,label\n2,1,é #1\n9,n/a,flash\n")
    options = {"frame_rate_hz": 30, "split_epochs": True, "mcmc": {"seed": 3}, "window_s": (0, 1)}
    return fcam.read(tmp_path / "suite2p", events=tmp_path / "log.csv", **options)


def reopened(recording, folder):
    save_recording(recording, folder)
    return load_recording(folder)


def pickled(recording, _):
    return pickle.loads(pickle.dumps(recording))


@pytest.mark.parametrize("kept", [reopened, pickled])
def test_it_is_kept_whole_with_its_edits(recording, tmp_path, kept):
    recording.traces[1, :10] = np.nan
    again = kept(recording, tmp_path / "saved")
    for name in SHOWN:
        assert getattr(again, name) == getattr(recording, name), name
    for name in ("traces", "neuropil", "labels"):
        np.testing.assert_array_equal(getattr(again, name), getattr(recording, name), strict=True)
    given = [each.settings.model_dump(exclude_unset=True) for each in (again, recording)]
    assert given[0] == given[1]
    assert np.isnan(list(again.rows)[1][0][:10]).all()
    with pytest.raises(dataclasses.FrozenInstanceError):
        again.settings = None


def test_it_knows_its_files_and_an_array_has_none(recording, tmp_path):
    names = ["plane0/F.npy", "plane0/Fneu.npy", "plane0/iscell.npy", "log.csv"]
    assert [source.name for source in recording.sources] == names
    log = (tmp_path / "log.csv").read_bytes()
    last = recording.sources[-1]
    assert (last.n_bytes, last.sha256) == (len(log), hashlib.sha256(log).hexdigest())
    again = reopened(fcam.read(TRACES, frame_rate_hz=30), tmp_path / "saved")
    assert (again.sources, again.neuropil, again.trials) == ((), None, [])


def later(path):
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"format": 2}))


@pytest.mark.parametrize(
    "name, damage, words",
    [
        ("traces.npy", lambda path: path.write_bytes(path.read_bytes()[:-9]), "damaged"),
        ("traces.npy", lambda path: np.save(path, np.zeros((2, 5))), "shape"),
        ("traces.npy", lambda path: np.save(path, np.array([print])), "allow_pickle"),
        ("labels.npy", lambda path: path.unlink(), "labels.npy"),
        ("recording.json", lambda path: path.write_text("[]"), "damaged"),
        ("recording.json", later, "Upgrade"),
    ],
)
def test_a_folder_that_cannot_be_opened_says_why(recording, tmp_path, name, damage, words):
    save_recording(recording, tmp_path / "saved")
    damage(tmp_path / "saved" / name)
    with pytest.raises(InputError, match=words):
        load_recording(tmp_path / "saved")


def test_a_numbered_label_is_the_user_s_own_unless_it_was_split():
    given = ["odor #1"] * 300 + ["odor #2"] * 300
    recording = fcam.read(TRACES, frame_rate_hz=30, groups=given)
    split = changed(recording, Submission(split_epochs=True))
    assert split.groups == ["odor #1 #1", "odor #2 #1"]
    for each in (recording, split):
        joined = changed(each, Submission(split_epochs=False))
        assert (joined.labels.tolist(), each.trials[0]["label"]) == (given, "odor #1")


def test_other_preprocessing_checks_the_traces_again():
    traces = TRACES.copy()
    traces[0, 300:] = np.nan
    recording = fcam.read(traces, frame_rate_hz=30, names=["short", "long"])
    fewer = changed(recording, Submission(preprocessing={"bad_frames": list(range(290))}))
    assert (fewer.names, fewer.skipped[0].name) == (["long"], "short")
    np.testing.assert_array_equal(fewer.traces, traces[1:])
    with pytest.raises(fcam.FcamError, match="10 frames with a value"):
        fcam.analyse(fewer, preprocessing={"bad_frames": list(range(590))})


def test_read_names_every_option_that_has_an_effect():
    named = inspect.signature(fcam.read).parameters
    assert set(named) - {"paths", "events", "trials"} == set(BatchOptions.model_fields) - {
        "webhook_url"
    }
    for wrong, words in (("webhook_url", "no such field"), ("framerate_hz", "'frame_rate_hz'")):
        with pytest.raises(fcam.FcamError, match=words):
            fcam.read(TRACES, frame_rate_hz=30, **{wrong: "x"})


def test_reading_loads_no_client_store_or_worker():
    program = (
        "import sys, numpy, fcam;"
        "fcam.read(numpy.random.default_rng(0).random((2, 99)), frame_rate_hz=30);"
        "print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "fcam.recordings.reading" in loaded
    assert not loaded & {"fcam.client", "httpx", "fcam_store", "fcam_worker"}
