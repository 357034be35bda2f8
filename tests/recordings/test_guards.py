"""Files that are damaged, too large, or that point outside themselves."""

import gzip
import pickle
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from fcam.recordings.readers.context import TooLargeError
from tests.recordings.reading import ROOMY, read, refusal, same
from tests.recordings.writers import (
    FORMATS,
    RATE,
    calcium,
    hdf5,
    mat5,
    npy,
    npz,
    table,
    zipped,
)

X = calcium()
BINARY = ["xlsx", "npy", "npz", "suite2p zip", "caiman", "matlab v5", "matlab v7.3", "nwb"]
BINARY += ["minian netcdf", "minian netcdf 4", "minian zarr", "cells of structs"]


@pytest.mark.parametrize("name", BINARY)
def test_a_truncated_file_is_refused(name):
    content = FORMATS[name](X)
    for size in (7, 130, len(content) // 2, len(content) - 9):
        refusal("/file", content[:size], frame_rate_hz=RATE)


def test_a_file_is_known_by_its_content():
    assert read({"traces.csv": npy(X)}, frame_rate_hz=RATE).format == "npy"
    assert read({"traces.mat": FORMATS["csv"](X)}).format == "csv"
    assert "movie" in refusal("/file", b"II*\0" + bytes(99))


class Toucher:
    """Creates a file when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([Toucher(tmp_path / "ran")])
    for content in (
        pickle.dumps(objects),
        npy(objects),
        npz(traces=objects),
        {"F.npy": npy(objects)},
    ):
        assert "pickle" in refusal("/file", content, frame_rate_hz=RATE)
    assert read(npz(dff=X, names=objects), frame_rate_hz=RATE).codes == ["pickle_ignored"]
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("path", ["traces", "estimates/C"])
@pytest.mark.parametrize("way", ["link", "soft link to a link", "external storage", "virtual"])
def test_hdf5_never_reads_another_file(tmp_path, path, way):
    other, raw = str(tmp_path / "other.h5"), tmp_path / "other.raw"
    Path(other).write_bytes(hdf5({"data": X}))
    raw.write_bytes(X.tobytes())

    def point_outside(file):
        if way == "link":
            file[path] = h5py.ExternalLink(other, "data")
        elif way == "soft link to a link":
            file["door"], file[path] = h5py.ExternalLink(other, "/"), h5py.SoftLink("/door/data")
        elif way == "external storage":
            file.create_dataset(path, X.shape, X.dtype, external=[(str(raw), 0, X.nbytes)])
        else:
            layout = h5py.VirtualLayout(X.shape, X.dtype)
            layout[:] = h5py.VirtualSource(other, "data", X.shape)
            file.create_virtual_dataset(path, layout)

    with h5py.File(tmp_path / "upload.h5", "w") as file:
        point_outside(file)
    with h5py.File(tmp_path / "upload.h5") as file:
        same(file[path][()], X)  # A reader that followed it would succeed.
    assert "another file" in refusal(
        "/file", (tmp_path / "upload.h5").read_bytes(), frame_rate_hz=RATE
    )


def test_an_nwb_file_may_link_to_its_movie_but_not_to_its_traces(tmp_path):
    path = tmp_path / "session.nwb"
    path.write_bytes(FORMATS["nwb"](X))
    with h5py.File(path, "r+") as file:
        file["acquisition/movie"] = h5py.ExternalLink(str(tmp_path / "movie.h5"), "/")
    same(read(path.read_bytes()).traces, X)
    with h5py.File(path, "r+") as file:
        del file["processing/ophys/Fluorescence/raw/data"]
        file["processing/ophys/Fluorescence/raw/data"] = h5py.SoftLink("/acquisition/movie/data")
    assert "another file" in refusal("/file", path.read_bytes())


def test_links_that_go_in_circles_end():
    def tangle(file):
        file["group/self"], file["loop"] = file["group"], h5py.SoftLink("/loop")

    same(read(hdf5({"group/traces": X}, tangle), frame_rate_hz=RATE).traces, X)


ZEROS = np.zeros((20, 10_000))
BOMBS = {
    "zip": lambda: zipped({"a.csv": "0\n" * 10**6}),
    "many members": lambda: zipped({f"{i}.csv": "0\n" * 10**5 for i in range(9)}),
    "gzip": lambda: gzip.compress(b"0\n" * 10**6),
    "npz": lambda: npz(traces=ZEROS),
    "xlsx": lambda: zipped({"xl/workbook.xml": " " * 2 * 10**6}),
    "matlab struct": lambda: mat5(s={"traces": ZEROS}),
    "hdf5": lambda: hdf5({}, lambda file: file.create_dataset("traces", (5000, 900_000), "f8")),
    "npy header": lambda: npy(X).replace(b"(3, 120), }      ", b"(9000, 999999), }"),
    "gaps in time": lambda: table(np.arange(120) + (np.arange(120) > 60) * 9000, *calcium(40)),
}


@pytest.mark.parametrize("name", BOMBS)
def test_what_unpacks_beyond_the_limit_is_too_large(name):
    with pytest.raises(TooLargeError, match="FCAM_MAX_UNPACKED_BYTES"):
        read(BOMBS[name](), limits=replace(ROOMY, max_unpacked_bytes=10**6), frame_rate_hz=RATE)


@pytest.mark.parametrize("name", FORMATS)
def test_the_limits_on_frames_and_neurons_hold_for_every_format(name):
    content = FORMATS[name](X)
    for limit, variable in (
        ({"max_frames": 119}, "MAX_FRAMES"),
        ({"max_neurons": 2}, "MAX_NEURONS"),
    ):
        assert variable in refusal(
            "/file", content, limits=replace(ROOMY, **limit), frame_rate_hz=RATE
        )


def test_archives_nest_two_deep():
    twice = zipped({"inner.zip": zipped({"../../traces.npy": npy(X)})})
    same(read(twice, frame_rate_hz=RATE).traces, X)
    assert "nested" in refusal("/file", zipped({"outer.zip": twice}), frame_rate_hz=RATE)
