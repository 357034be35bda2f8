"""A zipped Zarr store as variables. Its metadata are checked before the library sees them."""

import json
import math
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import PurePosixPath
from typing import Any, Literal

import numpy as np

from fcam.recordings.readers.contents import Array, listed, quoted
from fcam.recordings.readers.context import Context, Source
from fcam.recordings.readers.variable import NUMERIC_KINDS, Variable, Variables
from fcam_engine import InputError

METADATA = (".zarray", "zarr.json")
_MOST_METADATA_BYTES = 1 << 20
_MOST_CHUNKS = 200_000
# Zarr also has a codec that unpickles, and any installed package may add more.
_CODECS = {
    *("blosc", "zlib", "gzip", "zstd", "lz4", "bz2", "delta", "shuffle"),
    *("bytes", "transpose", "crc32c", "sharding_indexed"),
}


def zarr_variables(source: Source, context: Context) -> Variables:
    variables = {}
    with zipfile.ZipFile(source.path) as archive:
        for path in map(PurePosixPath, archive.namelist()):
            if path.name not in METADATA or "__MACOSX" in path.parts:
                continue
            metadata = _json(archive, path)
            if "shape" not in metadata:
                continue
            attributes = _json(archive, path.with_name(".zattrs"))
            dimensions = attributes.get("_ARRAY_DIMENSIONS") or metadata.get("dimension_names")
            folder = (
                str(path.parent).removeprefix(".") if not path.parent.parts else str(path.parent)
            )
            variables[folder or "array"] = Variable(
                tuple(map(int, metadata["shape"])),
                _is_numeric(metadata),
                partial(_load, source, folder, path.name, metadata, context),
                tuple(map(str, dimensions or ())),
            )
    return {name: variable for name, variable in variables.items() if variable.numeric}


def _json(archive: zipfile.ZipFile, path: PurePosixPath) -> dict[str, Any]:
    try:
        with archive.open(str(path)) as stream:
            return dict(json.loads(stream.read(_MOST_METADATA_BYTES)))
    except KeyError:
        return {}


def _is_numeric(metadata: dict[str, Any]) -> bool:
    try:
        return np.dtype(str(metadata.get("dtype", metadata.get("data_type")))).kind in NUMERIC_KINDS
    except TypeError:
        return False


def _codecs(metadata: dict[str, Any]) -> Iterator[str]:
    for key in ("compressor", "filters", "codecs", "index_codecs"):
        given = metadata.get(key) or []
        for codec in given if isinstance(given, list) else [given]:
            if not isinstance(codec, dict):
                yield str(codec)
                continue
            yield from (str(codec[name]) for name in ("id", "name") if name in codec)
            yield from _codecs(codec.get("configuration", {}))


def _load(
    source: Source, folder: str, described_in: str, metadata: dict[str, Any], context: Context
) -> Array:
    try:
        import zarr  # slow to import
    except ImportError:  # It has no build for Windows on ARM.
        raise InputError(
            "/file", "Zarr cannot be read on this machine. Save it as netCDF."
        ) from None

    if unknown := set(_codecs(metadata)) - _CODECS:
        raise InputError(
            "/file",
            f"{quoted(folder)} is packed with {listed(unknown)}, which is never run. Save it "
            "with Blosc or zlib, or as netCDF.",
        )
    with zarr.storage.ZipStore(source.path, mode="r") as store:
        version: Literal[2, 3] = 2 if described_in == METADATA[0] else 3
        array = zarr.open_array(store, path=folder, mode="r", zarr_format=version)
        largest = max(math.prod(array.shape), math.prod(array.shards or array.chunks))
        context.limits.check_bytes(largest * array.dtype.itemsize)
        if array.nchunks > _MOST_CHUNKS:
            raise InputError("/file", f"{quoted(folder)} has too many chunks. Save larger ones.")
        with zipfile.ZipFile(source.path) as archive:
            own = (m for m in archive.infolist() if m.filename.startswith(f"{folder}/".lstrip("/")))
            context.limits.check_bytes(sum(member.file_size for member in own))
        return np.asarray(array[...])
