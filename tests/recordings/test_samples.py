"""Real files from labs, from upload to results."""

import h5py
import numpy as np
import pytest
import scipy.io

from tests.recordings.reading import read, same
from tests.recordings.uploading import finished, pointer_of, upload

BRIEF = {"iterations": 20, "burn_in": 0, "chains": 1}
SAMPLES = {
    "inscopix_traces.csv": ("inscopix", 51, 4001, 20),
    "imagej_results.csv": ("imagej", 22, 5826, None),
    "suite2p": ("suite2p", 20, 300, None),
    "caiman.hdf5": ("caiman", 5, 100, 20.0152),
    "optinist.nwb": ("nwb", 4, 1000, None),
    "allen_74_cells.mat": ("matlab", 74, 6001, None),
}


def files_of(path):
    return {file.name: file.read_bytes() for file in (path.iterdir() if path.is_dir() else [path])}


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample_runs_to_results(service, shared_data, name):
    files, (*expected, rate) = files_of(shared_data / "lab_files" / name), SAMPLES[name]
    options = {} if rate else {"frame_rate_hz": 30}
    if rate is None:
        assert pointer_of(upload(service, files)) == "/options/frame_rate_hz"
    path = finished(service, upload(service, files, mcmc=BRIEF, **options))
    batch = service.get(path)
    assert [batch[key] for key in ("format", "n_neurons", "n_frames")] == expected
    assert batch["frame_rate_hz"] == pytest.approx(rate or 30, abs=1e-4)
    assert service.get(f"{path}/summary")["n_fitted"] == batch["n_neurons"]


def test_the_samples_values_are_the_right_ones(shared_data):
    folder = shared_data / "lab_files"
    for name in ("inscopix_traces.csv", "imagej_results.csv"):
        expected = np.loadtxt(folder / name, delimiter=",", skiprows=1)[:, 1:].T
        same(read(files_of(folder / name), frame_rate_hz=20).traces, expected)
    with h5py.File(folder / "caiman.hdf5") as file:
        expected = file["estimates/C"][()] + file["estimates/YrA"][()]
    same(read(files_of(folder / "caiman.hdf5")).traces, expected)
    with h5py.File(folder / "optinist.nwb") as file:
        expected = file["processing/ophys/RoiResponseSeries/RoiResponseSeries/data"][()].T
    same(read(files_of(folder / "optinist.nwb"), frame_rate_hz=30).traces, expected)


def test_the_place_cell_s_clock_is_kept_to_within_a_frame(shared_data):
    folder = shared_data / "experiments" / "place_cell"
    got = read(files_of(folder / "ca_trace.mat") | files_of(folder / "ca_time.mat"))
    stamps = scipy.io.loadmat(folder / "ca_time.mat")["ca_time"].ravel()
    (frames,) = np.nonzero(~np.isnan(got.traces[0]))
    assert (got.n_neurons, frames.size) == (1, stamps.size)
    assert np.quantile(np.abs(stamps * got.frame_rate_hz - frames), 0.95) < 1
