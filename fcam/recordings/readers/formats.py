"""Recognise a file by its content, and hand it to its reader."""

import errno
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import h5py

from fcam.recordings.readers import archive, caiman, hdf5, matlab, minian, nwb, suite2p, zarr_store
from fcam.recordings.readers.contents import FileContents, quoted
from fcam.recordings.readers.context import Context, Source, TooLargeError
from fcam.recordings.readers.netcdf import netcdf_variables
from fcam.recordings.readers.npy import npy_variables, read_npy
from fcam.recordings.readers.tables.text import text_sheet
from fcam.recordings.readers.tables.traces import read_table
from fcam.recordings.readers.tables.workbook import traces_sheet
from fcam.recordings.readers.unreadable import why_unreadable
from fcam.recordings.readers.variable import Variables
from fcam.recordings.readers.variables import read_variables
from fcam_engine import InputError

Kind = Literal["npy", "npz", "zip", "gzip", "workbook", "matlab", "hdf5", "netcdf", "zarr", "text"]

_HDF5 = b"\x89HDF\r\n\x1a\n"


@contextmanager
def reading(source: Source, pointer: str = "/file") -> Iterator[None]:
    """Name the file in errors. Parsers meet damage with any exception, even a Rust panic."""
    try:
        yield
    except InputError as error:
        at = pointer if error.pointer == "/file" else error.pointer
        raise type(error)(at, f"{quoted(source.name)}: {error.detail}") from None
    except MemoryError:
        raise TooLargeError(
            pointer,
            f"{quoted(source.name)} needs more memory than one upload may take. It is damaged, or "
            "unpacks to more than FCAM_MAX_UNPACKED_BYTES. Save it again, with fewer neurons.",
        ) from None
    except BaseException as error:
        if (
            isinstance(error, KeyboardInterrupt | SystemExit)
            or getattr(error, "errno", None) == errno.ENOSPC
        ):
            raise
        raise InputError(
            pointer,
            f"{quoted(source.name)} could not be read: it is truncated or corrupt "
            f"({type(error).__name__}). Check that it opens where it was made, and copy it again.",
        ) from error


def kind_of(source: Source) -> Kind:
    with source.path.open("rb") as stream:
        start = stream.read(2056)
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    if any(start.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048)):
        return "hdf5"
    if start[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM"):
        return "matlab"
    if start.startswith((b"CDF\1", b"CDF\2")):
        return "netcdf"
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return "workbook"
    if start.startswith(b"\x1f\x8b"):
        return "gzip"
    if start.startswith((b"PK\3\4", b"PK\5\6")):
        return _kind_of_zip(source)
    if reason := why_unreadable(source, start):
        raise InputError("/file", reason)
    return "text"


def _kind_of_zip(source: Source) -> Kind:
    members = archive.members_of(source)
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(members):
        return "workbook"
    if any(name.rpartition("/")[2] in zarr_store.METADATA for name in members):
        return "zarr"
    all_arrays = members and all(name.endswith(".npy") and "/" not in name for name in members)
    return "npz" if all_arrays else "zip"


def read_file(source: Source, context: Context) -> FileContents:
    match kind_of(source):
        case "text":
            return read_table(text_sheet(source.path, context), context)
        case "workbook":
            check_workbook(source, context)
            sheet = traces_sheet(source.path, context.options.sheet, context.report)
            return read_table(sheet, context)
        case "npy":
            return read_npy(source, context)
        case "hdf5":
            with h5py.File(source.path, "r", locking=False) as file:
                if nwb.holds_nwb(file):
                    return nwb.read_nwb(file, context)
                if caiman.holds_caiman(file) and context.options.variable is None:
                    return caiman.read_caiman(file, context)
    with open_variables(source, context) as (format_name, variables):
        if suite2p.holds_suite2p(variables) and context.options.variable in (None, "F"):
            return suite2p.read_plane(variables, context)
        if minian.holds_minian(variables):
            return minian.read_minian(variables, context)
        return read_variables(format_name, variables, context)


@contextmanager
def open_variables(source: Source, context: Context) -> Iterator[tuple[str, Variables]]:
    """The name of the format and the arrays, of any file that is no table."""
    match kind := kind_of(source):
        case "npy":
            yield kind, npy_variables(source, context)
        case "npz":
            yield kind, archive.npz_variables(source, context)
        case "matlab":
            yield kind, matlab.v5_variables(source.path, context)
        case "zarr":
            yield kind, zarr_store.zarr_variables(source, context)
        case "netcdf":
            with netcdf_variables(source.path, context) as variables:
                yield kind, variables
        case _:
            with source.path.open("rb") as stream:
                is_matlab = stream.read(6) == b"MATLAB"
            with h5py.File(source.path, "r", locking=False) as file:
                hdf5.refuse_links(file)
                if is_matlab or any("MATLAB_class" in node.attrs for _, node in hdf5.walk(file)):
                    yield "matlab", matlab.v73_variables(file, context)
                else:
                    yield kind, hdf5.variables_of(file, context)


def check_workbook(source: Source, context: Context) -> None:
    if zipfile.is_zipfile(source.path):
        context.limits.check_bytes(archive.unpacked_bytes(source, archive.members_of(source)))
