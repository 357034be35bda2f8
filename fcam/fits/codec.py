"""Stored values as bytes: JSON or an .npz archive, compressed with Zstandard.

Every row of `inputs` and `results` carries the FORMAT that wrote it. A release that changes what
is stored raises FORMAT and goes on reading all earlier ones.
"""

import io
import threading
from collections.abc import Hashable, Mapping
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
import pydantic_core
import zstandard
from numpy.typing import NDArray
from pydantic import TypeAdapter

from fcam_engine import Groups

FORMAT = 3
"""2 added the action potentials: `Frames.spike_rate_hz`, the listing and the draws of counts.
3 added calibrations, to the settings and to the summary."""

_MAKING_AN_ADAPTER = threading.Lock()

T = TypeVar("T")
Row = Mapping[Any, Any]
"""Packed values by their columns, with the `format`."""


class UnknownFormat(Exception):
    """A stored value was written by a later release."""


def check_format(stored: int) -> None:
    if stored > FORMAT:
        raise UnknownFormat(
            f"This job was stored in format {stored} by a later release of fcam, and this one "
            f"reads formats up to {FORMAT}. Upgrade fcam."
        )


def pack_document(value: object) -> bytes:
    return _compress(pydantic_core.to_json(value, inf_nan_mode="constants"))


def unpack_document(kind: type[T], packed: bytes) -> T:
    adapter: TypeAdapter[T] = adapter_of(cast(Hashable, kind))
    return adapter.validate_json(zstandard.decompress(packed))


def pack_arrays(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    archive = io.BytesIO()
    np.savez(archive, allow_pickle=False, **arrays)
    return _compress(archive.getbuffer())


def unpack_arrays(packed: bytes, folder: str = "") -> dict[str, NDArray[Any]]:
    """Those whose names are `folder.name`, or by default those with a plain name."""
    with np.load(io.BytesIO(zstandard.decompress(packed)), allow_pickle=False) as archive:
        names = {path: path.rpartition(".") for path in archive}
        return {
            name: archive[path] for path, (within, _, name) in names.items() if within == folder
        }


def pack_groups(groups: Groups) -> bytes:
    """Runs of equal labels, since a stimulus lasts for many frames."""
    starts = np.flatnonzero(np.diff(groups.codes, prepend=-1))
    lengths = np.diff(starts, append=groups.codes.size)
    return pack_document([groups.labels, groups.codes[starts].tolist(), lengths.tolist()])


def unpack_groups(packed: bytes) -> Groups:
    labels, codes, lengths = pydantic_core.from_json(zstandard.decompress(packed))
    return Groups(tuple(labels), np.repeat(np.array(codes, dtype=np.int32), lengths))


def _compress(data: bytes | memoryview) -> bytes:
    return zstandard.ZstdCompressor(level=1, write_checksum=True).compress(data)


@cache
def adapter_of(kind: Any) -> TypeAdapter[Any]:
    """Making one parses source code, which Python 3.11 cannot do in two threads at once."""
    with _MAKING_AN_ADAPTER:
        return TypeAdapter(kind)
