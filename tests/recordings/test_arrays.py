"""NumPy, MATLAB and plain HDF5 files."""

import numpy as np
import pytest

from tests.recordings.reading import read, refusal, same
from tests.recordings.writers import RATE, calcium, hdf5, mat5, mat73, npy, npz, times

X = calcium()
LABELS = ["blank"] * 50 + ["grating"] * 70


@pytest.mark.parametrize(
    "stored",
    [
        X.astype(">f8"),
        np.asfortranarray(X),
        X.astype(np.float32),
        X[np.newaxis],
        X.T[:, :, np.newaxis],
    ],
)
def test_an_array_is_read_however_it_is_stored(stored):
    same(read(npy(stored), frame_rate_hz=RATE).traces, X)


def test_one_trace_and_counts():
    same(read(npy(X[0]), frame_rate_hz=RATE).traces, X[:1])
    counts = (X * 20_000 + 10_000).astype(np.uint16)
    same(read(npy(counts), frame_rate_hz=RATE).traces, counts)
    refusal("/frame_rate_hz", npy(X))


@pytest.mark.parametrize("turned", [False, True])
def test_the_longer_axis_is_time_where_the_values_agree(turned):
    traces = calcium(60, 200)
    got = read(npy(traces.T if turned else traces), frame_rate_hz=RATE)
    same(got.traces, traces)
    assert got.codes == ["layout_guessed"]


@pytest.mark.parametrize("shape", [(200, 200), (300, 100), (2000, 60), (500, 30)])
@pytest.mark.parametrize("write", [npy, lambda m: mat5(m=m), lambda m: mat73(m=m)])
def test_neurons_are_never_taken_for_frames(shape, write):
    traces = calcium(*shape) + np.random.default_rng(0).uniform(0, 50, (shape[0], 1))
    assert "layout" in refusal("/layout", write(traces), frame_rate_hz=RATE)
    if shape[1] >= 100:
        same(read(write(traces), frame_rate_hz=RATE, layout="neurons_by_frames").traces, traces)
        same(read(write(traces.T), frame_rate_hz=RATE, layout="frames_by_neurons").traces, traces)


def test_times_stacked_beside_the_traces_are_not_a_neuron():
    got = read(npy(np.c_[times(X), X.T]))
    same(got.traces, X)
    assert (got.frame_rate_hz, got.codes) == (RATE, ["time_axis_found", "time_unit_guessed"])
    same(read(npy(np.c_[np.arange(120), times(X), X.T])).traces, X)


@pytest.mark.parametrize(
    "values",
    [np.zeros((9, 8, 7, 70)), np.zeros((0, 70)), X + 1j, X > 0, X.astype(str), np.float64(1)],
)
def test_arrays_that_are_no_traces_are_refused(values):
    assert "corrupt" not in refusal("/file", npy(values), frame_rate_hz=RATE)


def test_a_stimulus_code_stacked_beside_the_traces_is_skipped():
    got = read(npy(np.r_[X, [np.arange(120) // 40]]), frame_rate_hz=RATE)
    assert (got.n_neurons, got.skipped_names) == (3, ["neuron_3"])


def test_bad_neurons_are_skipped_and_the_rest_run():
    traces = calcium(6)
    traces[0], traces[1], traces[2], traces[3, 7] = 0, 4.2, np.nan, np.inf
    got = read(npy(traces), frame_rate_hz=RATE)
    assert got.names == ["neuron_4", "neuron_5"]
    for skipped, cause in zip(
        got.skipped, ["constant", "constant", "0 frames", "infinite"], strict=True
    ):
        assert cause in skipped.reason
    assert "constant" in refusal("/file", npy(traces[:2]), frame_rate_hz=RATE)


CONTAINERS = {"npz": npz, "v5": mat5, "v7.3": mat73, "hdf5": lambda **arrays: hdf5(arrays)}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_the_rate_names_and_labels_beside_the_matrix_are_used(kind):
    texts = {"npz": np.array, "v5": lambda t: np.array(t, dtype=object)}.get(kind, list)
    write = CONTAINERS[kind]
    got = read(
        write(dff=X, fs=RATE, names=texts(["a", "b", "ç"]), stimulus=texts(LABELS), speed=X[0])
    )
    same(got.traces, X)
    assert (got.frame_rate_hz, got.names, got.labels) == (RATE, ["a", "b", "ç"], LABELS)


@pytest.mark.parametrize("kind", CONTAINERS)
def test_a_time_vector_gives_the_rate_and_the_axis(kind):
    many = calcium(150, 80)
    got = read(CONTAINERS[kind](data=many, time=times(many)))
    same(got.traces, many)
    assert got.frame_rate_hz == RATE


@pytest.mark.parametrize("kind", CONTAINERS)
def test_the_user_names_the_variable_where_several_could_be_it(kind):
    content = CONTAINERS[kind](raw=X + 9, dff=X)
    assert "'raw' (3 x 120)" in refusal("/variable", content, frame_rate_hz=RATE)
    assert "'dff'" in refusal("/variable", content, frame_rate_hz=RATE, variable="absent")
    same(read(content, frame_rate_hz=RATE, variable="dff").traces, X)
    refusal("/variable", CONTAINERS[kind](trace=X[0], mean_image=np.eye(64)), frame_rate_hz=RATE)


@pytest.mark.parametrize("write", [mat5, mat73])
def test_matlab_structs(write):
    got = read(write(session={"mouse": "m7", "imaging": {"dff": X, "frameRate": RATE}}))
    same(got.traces, X)
    assert (got.format, got.frame_rate_hz) == ("matlab", RATE)
    got = read(write(day1={"dff": X, "fs": 30}, day2={"dff": -X, "fs": 15}), variable="day2.dff")
    same(got.traces, -X)
    assert got.frame_rate_hz == 15


def test_matlab_cells_and_struct_arrays_of_one_trace_each():
    in_cells = np.empty(3, dtype=object)
    in_cells[:] = list(X)
    structs = np.array([(trace, 5.0) for trace in X], dtype=[("trace", object), ("depth", object)])
    for content in (mat5(traces=in_cells), mat5(cells=structs), mat73(traces=list(X))):
        same(read(content, frame_rate_hz=RATE).traces, X)


def test_labels_of_the_wrong_length_give_a_warning():
    got = read(npz(dff=X, labels=LABELS[1:]), frame_rate_hz=RATE)
    assert (got.groups, got.codes) == (["all"], ["labels_not_used"])


def test_files_are_more_neurons_only_if_they_share_their_frames():
    got = read({"a.npy": npy(X[0]), "b.npy": npy(X[1:])}, frame_rate_hz=RATE)
    same(got.traces, X)
    assert (got.names, got.codes) == (["a", "b/neuron_0", "b/neuron_1"], ["files_combined"])
    assert "120 and 119" in refusal(
        "/file", {"a.npy": npy(X), "b.npy": npy(X[:, 1:])}, frame_rate_hz=RATE
    )


def test_names_must_be_one_a_neuron():
    assert read(npy(X), frame_rate_hz=RATE, names=["a", "b", 7]).names == ["a", "b", "7"]
    assert "3 neurons" in refusal("/names", npy(X), frame_rate_hz=RATE, names=["a"])
