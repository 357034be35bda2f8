"""Epochs to one label a frame."""

import csv

import numpy as np
import pytest

from fcam.recordings.labels import label_frames, timeline
from fcam.recordings.trials import trials_of
from fcam.schemas.requests import Epoch
from fcam_engine import Groups, InputError
from fcam_engine.clock import Clock


def labelled(spans, n_frames=10, rate=1.0, start_s=0.0, **options):
    epochs = [Epoch(start_s=start, stop_s=stop, label=label) for start, stop, label in spans]
    clock = Clock(n_frames, rate, start_s)
    groups, warnings = label_frames(trials_of(epochs, clock, "/epochs"), clock, **options)
    assert set(groups.codes) == set(range(len(groups.labels)))
    return [groups.labels[code] for code in groups.codes], [notice.code for notice in warnings]


def test_an_epoch_holds_its_start_but_not_its_stop():
    labels, warnings = labelled([(4, 6, 7), (0.5, 2.5, "a")], n_frames=7)
    assert (labels, warnings) == (["none", "a", "a", "none", "7", "7", "none"], [])


def test_epochs_are_on_the_clock_of_the_first_frame():
    assert labelled([(101, 102, "a")], n_frames=3, start_s=100.0)[0] == ["none", "a", "none"]


@pytest.mark.parametrize("rate", [7.5, 15.49, 29.97, 30.0, 31.0])
@pytest.mark.parametrize("saved", ["{:.2f}", "{:.3f}", "{:.4f}", "{:g}", "{:.17g}", "float32"])
def test_frame_times_that_were_rounded_mean_the_same_frames(rate, saved):
    def rounded(time):
        return float(np.float32(time) if saved == "float32" else saved.format(time))

    lengths = np.random.default_rng(0).integers(1, 2000, size=60)
    starts = np.cumsum(lengths) - lengths
    spans = [
        (rounded(start / rate), rounded(start / rate) + rounded(length / rate), i % 3)
        for i, (start, length) in enumerate(zip(starts, lengths, strict=True))
    ]
    expected = [str(label) for label in np.repeat(np.arange(60) % 3, lengths)]
    assert labelled(spans, len(expected), rate) == (expected, [])


def test_times_between_frames_are_taken_as_they_are():
    spans = [(0.104, 0.26, "a"), (0.349, 0.402, "b")]
    assert labelled(spans, 6, rate=10.0)[0] == ["none", "none", "a", "none", "b", "none"]


def test_the_allen_events_give_the_allen_labels(shared_data):
    with (shared_data / "allen" / "events.tsv").open() as file:
        events = list(csv.reader(file, delimiter="\t"))[1:]
    with (shared_data / "allen" / "trace.csv").open() as file:
        expected = [row["stimulus"] for row in csv.DictReader(file)]
    spans = [(float(onset), float(onset) + float(length), kind) for onset, length, kind in events]
    labels, warnings = labelled(spans, len(expected), 30.0)
    assert [label.replace("none", "spontaneous") for label in labels] == expected
    assert warnings == []


@pytest.mark.parametrize(
    "spans, pointer, words",
    [
        ([(0, 2000, "a"), (5000, 9000, "b")], "/epochs", "milliseconds"),
        ([(20, 30, "a")], "/epochs", "outside"),
        ([(-9, -2, "a")], "/epochs", "outside"),
        ([(5, 2, "a")], "/epochs/0", "before it starts"),
        ([], "/epochs", "no epochs"),
    ],
)
def test_epochs_that_cannot_be_meant_are_refused(spans, pointer, words):
    with pytest.raises(InputError) as refusal:
        labelled(spans)
    assert refusal.value.pointer == pointer
    assert words in refusal.value.detail


@pytest.mark.parametrize(
    "spans, warnings",
    [
        ([(0, 5, "a"), (4, 8, "b")], ["epochs_overlap"]),
        ([(0, 9, "a"), (4, 7, "b")], ["epochs_overlap"]),
        ([(2, 2, "a")], ["epochs_empty"]),
        ([(0, 5, "a"), (2, 8, "a")], []),
        ([(0, 5, "a"), (12, 15, "b")], ["epochs_outside"]),
        ([(0, 5, "a"), (8, 15, "b")], ["epochs_outside"]),
        ([(0, 5, "a"), (6.2, 6.6, "b")], ["epochs_empty"]),
    ],
)
def test_doubtful_epochs_are_used_with_a_warning(spans, warnings):
    assert labelled(spans)[1] == warnings


def test_split_epochs_are_numbered_in_time_even_when_they_touch():
    labels, _ = labelled([(2, 3, "a"), (0, 1, "b"), (1, 2, "a")], n_frames=4, split=True)
    assert labels == ["b #1", "a #1", "a #2", "none"]


def test_runs_of_labels_split_and_go_back_to_epochs():
    groups, clock = Groups.from_labels("aabab"), Clock(5, 29.97, 5.0)
    assert label_frames(groups, clock, split=True)[0].labels == ("a #1", "b #1", "a #2", "b #2")
    spans = [(e.start_s, e.stop_s, e.label) for e in timeline(groups, clock).epochs]
    assert labelled(spans, 5, 29.97, start_s=5.0) == (list("aabab"), [])
