"""`fcam.read` gives the recording that a batch would."""

import numpy as np
import pandas as pd
import pytest

import fcam
from tests.support.recordings import EVENTS, write_plane, write_table
from tests.support.traces import small_trace


def test_it_reads_what_the_service_reads(service, tmp_path):
    table = write_table(tmp_path / "day.csv")
    (tmp_path / "events.tsv").write_text(EVENTS)
    recording = fcam.read(table, events=tmp_path / "events.tsv")
    with fcam.Client(service.url, api_key="") as client:
        inspected = client.inspect(table, events=tmp_path / "events.tsv")
    for name in ("names", "frame_rate_hz", "start_s", "groups", "notes", "warnings", "skipped"):
        assert getattr(recording, name) == getattr(inspected, name)
    assert recording.trials == [{"start_s": 10, "stop_s": 20, "label": "movie"}]
    assert recording.traces.tolist() == [small_trace(0).tolist(), small_trace(1).tolist()]
    assert recording.labels[[299, 300]].tolist() == ["none", "movie"]
    assert recording.time_s[300] == pytest.approx(10)


def test_a_suite2p_folder_or_its_files(tmp_path):
    plane = write_plane(tmp_path / "suite2p" / "plane0")
    whole = fcam.read(tmp_path, frame_rate_hz=30)
    parts = fcam.read(*(plane / n for n in ("F.npy", "Fneu.npy", "iscell.npy")), frame_rate_hz=30)
    assert whole.names == parts.names
    assert np.array_equal(whole.traces, np.load(plane / "F.npy")[[0, 2]])
    assert np.array_equal(whole.neuropil, np.load(plane / "Fneu.npy")[[0, 2]])
    assert len(whole.skipped) == 1


def test_data_frames_of_traces_and_of_events():
    traces = pd.DataFrame({"x": small_trace(0), "y": small_trace(1)})
    events = pd.DataFrame({"onset": [2, 8], "duration": [1, 2], "trial_type": ["a", "b"]})
    recording = fcam.read(traces, frame_rate_hz=np.float32(30), events=events)
    assert (recording.names, recording.groups) == (["x", "y"], ["none", "a", "b"])


@pytest.mark.parametrize(
    ("options", "field"),
    [({}, "/frame_rate_hz"), ({"framerate": 30}, "/framerate"), ({"fdr": 2}, "/fdr")],
)
def test_a_refusal_names_the_option(tmp_path, options, field):
    np.save(tmp_path / "t.npy", small_trace())
    with pytest.raises(fcam.FcamError) as refusal:
        fcam.read(tmp_path / "t.npy", **options)
    assert list(refusal.value.fields) == [field]


def test_a_log_that_lies_in_a_suite2p_folder_is_used_or_named(tmp_path):
    write_plane(tmp_path / "plane0")
    (log := tmp_path / "stimuli.tsv").write_text(EVENTS)
    (unused,) = fcam.read(tmp_path, frame_rate_hz=30).warnings
    assert "'stimuli.tsv' went unread" in unused.message
    assert not fcam.read(tmp_path, frame_rate_hz=30, events=log).warnings
