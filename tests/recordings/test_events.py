"""Labels from a table of events, from epochs and from the request."""

import numpy as np
import pytest

from fcam_engine import InputError
from tests.recordings.reading import read, refusal
from tests.recordings.writers import FORMATS, calcium, table, xlsx, zipped

TRACES = FORMATS["csv"](calcium())
BIDS = "onset\tduration\ttrial_type\n0.5\t1.25\tgrating\n2\t1\tscene\n4.5\t1\tgrating\n"
EXPECTED = np.repeat(
    ["none", "grating", "none", "scene", "none", "grating", "none"], [10, 25, 5, 20, 30, 20, 10]
).tolist()

SAME_EVENTS = {
    "BIDS": BIDS,
    "BIDS with more columns": "onset\tduration\tresponse_time\tstim_file\ttrial_type\n"
    "0.5\t1.25\tn/a\ta.png\tgrating\n2\t1\t0.3\tb.png\tscene\n4.5\t1\tn/a\tc.png\tgrating\n",
    "start and stop, unsorted": "label,start,stop\nscene,2,3\ngrating,0.5,1.75\ngrating,4.5,5.5\n",
    "European Excel": "Versuch 7;;\r\n;;\r\nStart (s);End (s);Stimulus\r\n"
    "0,5;1,75;grating\r\n2;3;scene\r\n4,5;5,5;grating\r\n;;\r\n",
    "milliseconds": "onset_ms,duration_ms,condition\n"
    "500,1250,grating\n2000,1000,scene\n4500,1000,grating\n",
    "pandas index": ",start_time,stop_time,shown\n"
    "0,0.5,1.75,grating\n1,2,3,scene\n2,4.5,5.5,grating\n",
    "R write.table": '"start" "stop" "label"\n'
    '"1" 0.5 1.75 "grating"\n"2" 2 3 "scene"\n"3" 4.5 5.5 "grating"\n',
    "frames": "start_frame,stop_frame,label\n10,35,grating\n40,60,scene\n90,110,grating\n",
    "no header": "0.5,1.75,grating\n2,3,scene\n4.5,5.5,grating\n",
    "UTF-16": BIDS.encode("utf-16"),
    "workbook": xlsx(
        events=[
            ["ONSET", "OFFSET", "NAME"],
            [0.5, 1.75, "grating"],
            [2, 3, "scene"],
            [4.5, 5.5, "grating"],
        ]
    ),
}


@pytest.mark.parametrize("name", SAME_EVENTS)
def test_events_label_the_frames(name):
    assert read(TRACES, events=SAME_EVENTS[name]).labels == EXPECTED


def test_events_are_found_among_the_files():
    assert (
        read(zipped({"traces.csv": TRACES, "stimuli.tsv": BIDS, "README.md": "x"})).labels
        == EXPECTED
    )
    assert "`events`" in refusal("/file", BIDS)


def test_each_epoch_can_be_its_own_group():
    groups = read(TRACES, events=BIDS, split_epochs=True).groups
    assert groups == ["none", "grating #1", "scene #1", "grating #2"]
    refusal("/split_epochs", TRACES, split_epochs=True)


def test_the_label_column_is_asked_for_where_two_could_be_it():
    events = "onset,duration,direction,contrast\n0,3,90,0.5\n3,3,180,1\n"
    assert "'direction', 'contrast'" in refusal("/label_column", TRACES, events=events)
    assert read(TRACES, events=events, label_column="direction").groups == ["90", "180"]


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ("onset,duration,label\n500,1250,a\n2000,1000,b\n", "milliseconds"),
        ("onset,duration,label\n7,1,a\n", "outside"),
        ("start,stop,label\n1,2,a\n3,1,b\n", "line 3"),
        ("start,stop,label\n1,2,a\nsoon,4,b\n", "Line 3"),
        ("start,stop,label\n1,2,a\n3,4\n", "Line 3"),
        ("start,stop,label\n", "no events"),
        ("4,2,a\n1,1,b\n", "header"),
        ("when,what\n1,a\n", "header"),
    ],
)
def test_events_that_cannot_be_right_are_refused_with_the_cause(events, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(TRACES, events=events)
    assert caught.value.pointer.startswith("/events")


def test_doubtful_events_give_warnings():
    assert read(TRACES, events=BIDS + "5.8\t1\tlate\n").codes == ["epochs_outside"]
    assert read(TRACES, events=BIDS + "4\tn/a\tlick\n").codes == ["epochs_empty"]


def test_labels_in_the_request_go_before_the_file_s_and_come_one_way_only():
    labelled = table(*calcium(1), ["own"] * 120, header=["dff", "label"])
    assert read(labelled, frame_rate_hz=20, groups=EXPECTED).labels == EXPECTED
    assert read(labelled, frame_rate_hz=20, events=BIDS).labels == EXPECTED
    refusal("/events", TRACES, events=BIDS, groups=EXPECTED)
    assert "120 frames but 119 labels" in refusal("/groups", TRACES, groups=EXPECTED[1:])


def test_events_share_the_clock_of_the_time_column_unless_start_s_moves_it():
    late = table(100 + np.arange(120) / 20, *calcium(1), header=["time", "dff"])
    assert "outside" in refusal("/events", late, events=BIDS)
    assert read(late, events=BIDS, start_s=0).labels == EXPECTED


def test_events_follow_timestamps_that_drift():
    frames = np.arange(2000)
    stamps = frames / 20 + 0.2 * np.sin(np.pi * frames / 2000)
    text = table(stamps.round(5), *calcium(1, 2000), header=["time_s", "dff"])
    got = read(text, epochs=[{"start_s": stamps[1000] - 0.02, "stop_s": 90, "label": "on"}])
    assert (got.labels.index("on"), got.codes) == (1000, ["uneven_timestamps"])
