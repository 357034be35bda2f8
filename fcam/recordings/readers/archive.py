"""Zip and gzip files. Members are unpacked on demand, under names of our own, within the limit."""

import gzip
import uuid
import zipfile
from functools import partial
from pathlib import PurePosixPath
from typing import IO

from fcam.recordings.readers.contents import Array, quoted
from fcam.recordings.readers.context import Context, Source
from fcam.recordings.readers.npy import load_npy, read_header
from fcam.recordings.readers.variable import NUMERIC_KINDS, Variable, Variables
from fcam_engine import InputError

_BLOCK_BYTES = 1 << 20
_MAX_MEMBERS = 50_000  # A Zarr store has a file for each chunk.


def members_of(source: Source) -> list[str]:
    """The files in a zip, less those that the operating system put there."""
    with zipfile.ZipFile(source.path) as archive:
        members = [member.filename for member in archive.infolist() if not member.is_dir()]
    if len(members) > _MAX_MEMBERS:
        raise InputError(
            "/file", f"The zip holds more than {_MAX_MEMBERS:,} files. Pack the traces alone."
        )
    return [name for name in members if not is_clutter(name)]


def is_clutter(name: str) -> bool:
    path = PurePosixPath(name.replace("\\", "/"))
    return "__MACOSX" in path.parts or path.name.lower().startswith(
        ("._", ".ds_store", "thumbs.db")
    )


def unpacked_bytes(source: Source, members: list[str]) -> int:
    """The declared size, which zipfile does not let a member exceed."""
    with zipfile.ZipFile(source.path) as archive:
        return sum(archive.getinfo(name).file_size for name in members)


def unzip(source: Source, members: list[str], context: Context) -> list[Source]:
    context.limits.check_bytes(_spent(context) + unpacked_bytes(source, members))
    unpacked = []
    with zipfile.ZipFile(source.path) as archive:
        for name in members:
            if archive.getinfo(name).flag_bits & 1:
                raise InputError(
                    "/file", f"{quoted(name)} is encrypted. Zip it without a password."
                )
            with archive.open(name) as stream:
                unpacked.append(_save(name, stream, context))
    return unpacked


def gunzip(source: Source, context: Context) -> Source:
    with gzip.open(source.path) as stream:
        return _save(source.name.removesuffix(".gz"), stream, context)


def npz_variables(source: Source, context: Context) -> Variables:
    def load(member: str) -> Array:
        return load_npy(unzip(source, [member], context)[0].path, context)

    variables = {}
    with zipfile.ZipFile(source.path) as archive:
        for member in members_of(source):
            with archive.open(member) as stream:
                shape, dtype = read_header(stream)
            name = member.removesuffix(".npy")
            if dtype.hasobject:
                context.report.warn(
                    "pickle_ignored",
                    f"{quoted(name)} holds pickled Python objects, which are never loaded. If you "
                    "need it, save it as an array of numbers or of str.",
                )
            else:
                variables[name] = Variable(
                    shape, dtype.kind in NUMERIC_KINDS, partial(load, member)
                )
    if not variables:
        load(members_of(source)[0])  # Raises the error that explains pickles.
    return variables


def _spent(context: Context) -> int:
    return sum(path.stat().st_size for path in context.scratch.glob("unpacked-*"))


def _save(name: str, stream: IO[bytes] | gzip.GzipFile, context: Context) -> Source:
    path = context.scratch / f"unpacked-{uuid.uuid4().hex}"
    n_bytes = _spent(context)
    with path.open("wb") as target:
        while block := stream.read(_BLOCK_BYTES):
            n_bytes += len(block)
            context.limits.check_bytes(n_bytes)
            target.write(block)
    return Source(name, path)
