"""Recognise a file by its content, and hand it to its reader."""

import errno
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import h5py

from fcam_engine import InputError
from fcam_io.readers import archive, caiman, hdf5, matlab, nwb, suite2p
from fcam_io.readers.context import Context, Source, TooLargeError
from fcam_io.readers.npy import read_npy
from fcam_io.readers.recording import Recording, quoted
from fcam_io.readers.tables.text import text_sheet
from fcam_io.readers.tables.traces import read_table
from fcam_io.readers.tables.workbook import traces_sheet
from fcam_io.readers.variables import Variables, read_variables

Kind = Literal["npy", "npz", "zip", "gzip", "workbook", "matlab", "hdf5", "text"]

_HDF5 = b"\x89HDF\r\n\x1a\n"
_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "It is a Python pickle, which could run code and is never loaded. "
        "Save the traces with np.save."
    ),
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"\x89PNG", b"\xff\xd8\xff", b"RIFF"): (
        "It is an image or a movie. Extract the cells' traces first, with suite2p, CaImAn or "
        "ImageJ."
    ),
    (b"PAR1", b"ARROW1", b"%PDF", b"7z\xbc\xaf", b"Rar!", b"BZh", b"\xfd7zXZ"): (
        "Files of this kind are not read. Save the traces as CSV or .npy, and pack several with "
        "zip."
    ),
}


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
        head = stream.read(2056)
    for marks, reason in _REFUSED.items():
        if head.startswith(marks):
            raise InputError("/file", reason)
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if any(head.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048)):
        return "hdf5"
    if head[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM"):
        return "matlab"
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return "workbook"
    if head.startswith(b"\x1f\x8b"):
        return "gzip"
    return _kind_of_zip(source) if head.startswith((b"PK\3\4", b"PK\5\6")) else "text"


def _kind_of_zip(source: Source) -> Kind:
    members = archive.members_of(source)
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(members):
        return "workbook"
    all_arrays = members and all(name.endswith(".npy") and "/" not in name for name in members)
    return "npz" if all_arrays else "zip"


def read_file(source: Source, context: Context) -> Recording:
    match kind_of(source):
        case "npy":
            return read_npy(source, context)
        case "npz":
            return _from_variables("npz", archive.npz_variables(source, context), context)
        case "matlab":
            return _from_variables("matlab", matlab.v5_variables(source.path, context), context)
        case "hdf5":
            return _from_hdf5(source, context)
        case "workbook":
            check_workbook(source, context)
            return read_table(
                traces_sheet(source.path, context.options.sheet, context.report), context
            )
        case _:
            return read_table(text_sheet(source.path, context), context)


def check_workbook(source: Source, context: Context) -> None:
    if zipfile.is_zipfile(source.path):
        context.limits.check_bytes(archive.unpacked_bytes(source, archive.members_of(source)))


def _from_variables(format_name: str, variables: Variables, context: Context) -> Recording:
    if suite2p.holds_suite2p(variables) and context.options.variable in (None, "F"):
        return suite2p.read_plane(variables, context)
    return read_variables(format_name, variables, context)


def _from_hdf5(source: Source, context: Context) -> Recording:
    with source.path.open("rb") as stream:
        is_matlab = stream.read(6) == b"MATLAB"
    with h5py.File(source.path, "r", locking=False) as file:
        if nwb.holds_nwb(file):
            return nwb.read_nwb(file, context)
        if caiman.holds_caiman(file) and context.options.variable is None:
            return caiman.read_caiman(file, context)
        hdf5.refuse_links(file)
        if is_matlab or any("MATLAB_class" in node.attrs for _, node in hdf5.walk(file)):
            return _from_variables("matlab", matlab.v73_variables(file, context), context)
        return _from_variables("hdf5", hdf5.variables_of(file, context), context)
