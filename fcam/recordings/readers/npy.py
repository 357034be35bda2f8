"""NumPy's .npy files. An array of Python objects is a pickle, and is never loaded."""

import math
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from fcam.recordings.readers.contents import Array, FileContents
from fcam.recordings.readers.context import Context, Source
from fcam.recordings.readers.matrix import read_matrix
from fcam.recordings.readers.variable import Variable, Variables
from fcam.recordings.readers.variables import read_variables
from fcam_engine import InputError


def read_npy(source: Source, context: Context) -> FileContents:
    values = load_npy(source.path, context)
    if values.dtype.names:
        return read_variables("npy", npy_variables(source, context), context)
    return read_matrix("npy", values, context)


def npy_variables(source: Source, context: Context) -> Variables:
    """The fields of a structured array, or else the one array under its file's name."""
    values = load_npy(source.path, context)
    if values.dtype.names:
        return {name: Variable.of(values[name]) for name in values.dtype.names}
    return {source.given_path.stem.replace(".", " ") or "values": Variable.of(values)}


def read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    if npy_format.read_magic(stream) == (1, 0):
        shape, _, dtype = npy_format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = npy_format.read_array_header_2_0(stream)
    return shape, dtype


def load_npy(path: Path, context: Context) -> Array:
    """Map the array rather than read it."""
    with path.open("rb") as stream:
        shape, dtype = read_header(stream)
        n_stored = path.stat().st_size - stream.tell()
    if dtype.hasobject:
        raise InputError(
            "/file",
            "The array holds pickled Python objects, which could run code and are never loaded. "
            "Save the traces as a numeric array: np.save(path, np.asarray(traces, dtype=float)).",
        )
    n_bytes = math.prod(shape) * dtype.itemsize
    context.limits.check_bytes(n_bytes)
    if n_stored < n_bytes:
        raise InputError(
            "/file",
            f"The file is truncated: an array of shape {shape} needs {n_bytes:,} bytes, and "
            f"{n_stored:,} are there. Copy or save it again.",
        )
    values: Array = np.load(path, mmap_mode="r" if n_bytes else None, allow_pickle=False)
    return values
