"""A MATLAB v5 file, which Octave and SciPy read too. Dense arrays are frames x neurons."""

import shutil
import struct
from pathlib import Path
from typing import IO

import numpy as np

from fcam.exports.arrays import DENSE_DTYPE, coclustering, small_arrays, spool_dense
from fcam.exports.contents import Contents
from fcam.recordings.readers.contents import Array
from fcam_engine import InputError

_LARGEST_VARIABLE_BYTES = 2**31 - 1024
_INDICES = ("ap_neuron", "ap_group", "spike_neuron", "spike_group", "spike_frame")
_README = (
    "ap_* list the action potentials, and spike_* the frames with a jump in calcium. Their "
    "_neuron, _group and _frame count from 1 here, to index names, groups and the rows of pps; the "
    "service counts frames from 0, and roi is as in the recording. frame_spike_rate_hz, trace, "
    "calcium, pps and activity are frames x neurons. spike_rate_hz, the firing rate, is neurons x "
    "groups, and is in Hz only for neurons whose counts are 'resolved'."
)
# The format's codes for data types, and for the class `single`.
_INT8, _INT32, _UINT32, _SINGLE, _MATRIX, _SINGLE_CLASS = 1, 5, 6, 7, 14, 7


def write_matlab(contents: Contents, path: Path) -> None:
    from scipy.io import savemat  # Slow to import, and seldom needed.

    shape = (contents.reading.n_frames, contents.n_neurons)
    if contents.dense and shape[0] * shape[1] * DENSE_DTYPE.itemsize > _LARGEST_VARIABLE_BYTES:
        raise InputError(
            "/format",
            "A MATLAB v5 variable holds 2 GB at most, and this recording's arrays are larger. Give "
            "dense=false to leave them out, or export as nwb, which MATLAB reads with h5read.",
        )
    arrays = small_arrays(contents) | coclustering(contents)
    variables = {name: _for_matlab(name, values) for name, values in arrays.items()}
    with path.open("wb") as file:
        savemat(file, variables | {"readme": _README}, oned_as="column")
        for name, spool in spool_dense(contents, path.parent).items():
            _append_matrix(file, name, shape, spool)
            spool.unlink()


def _for_matlab(name: str, values: Array) -> Array:
    if values.dtype.kind == "U" and values.ndim:
        return values.astype(object)  # A cell array, where a char matrix would pad with spaces.
    if values.dtype.kind == "i":  # MATLAB's arithmetic on integers rounds.
        return values.astype(np.float64) + (name in _INDICES)
    return values


def _append_matrix(file: IO[bytes], name: str, shape: tuple[int, int], spool: Path) -> None:
    """SciPy would hold the matrix in memory twice. A file's variables simply follow each other."""
    head = (
        _element(_UINT32, struct.pack("=II", _SINGLE_CLASS, 0))
        + _element(_INT32, struct.pack("=ii", *shape))
        + _element(_INT8, name.encode())
    )
    n_bytes = spool.stat().st_size
    padding = bytes(-n_bytes % 8)
    file.write(struct.pack("=II", _MATRIX, len(head) + 8 + n_bytes + len(padding)))
    file.write(head + struct.pack("=II", _SINGLE, n_bytes))
    with spool.open("rb") as columns:
        shutil.copyfileobj(columns, file, 2**20)
    file.write(padding)


def _element(kind: int, data: bytes) -> bytes:
    return struct.pack("=II", kind, len(data)) + data + bytes(-len(data) % 8)
