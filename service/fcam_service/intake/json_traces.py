"""The matrices of a JSON request, parsed a neuron at a time.

Parsed whole, each value would be a Python object of four times the size.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import pydantic_core

from fcam.recordings.readers.contents import Array, FileContents, FoundNeuron, Stamps
from fcam.recordings.readers.context import Context
from fcam.schemas.arrays import to_samples
from fcam_engine import InputError
from fcam_service.http.json_parsing import NO_MATRIX


@dataclass(frozen=True)
class Matrices:
    path: Path
    cuts: dict[str, list[int]]
    """By field: where its brackets are, and the commas between its rows."""

    def rows_of(self, name: str) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            for start, end in pairwise(self.cuts.get(name, ())):
                file.seek(start + 1)
                yield file.read(end - start - 1)


def read_json(matrices: Matrices, timestamps: Array | None, context: Context) -> FileContents:
    traces, neuropil = (list(_parsed(matrices, name, context)) for name in ("traces", "neuropil"))
    if "neuropil" in matrices.cuts and len(neuropil) != len(traces):
        raise InputError(
            "/neuropil",
            f"There are {len(traces)} traces but {len(neuropil)} of neuropil. Give one for each.",
        )
    n_samples = traces[0].size
    for name, matrix in (("traces", traces), ("neuropil", neuropil)):
        for i, row in enumerate(matrix):
            if row.size != n_samples:
                raise InputError(
                    f"/{name}/{i}",
                    f"This row has {row.size} frames but the first trace has {n_samples}. "
                    "Give every neuron the same frames, with null where one is missing.",
                )
    if timestamps is not None and timestamps.size != n_samples:
        raise InputError(
            "/timestamps",
            f"There are {n_samples} frames but {timestamps.size} timestamps. Give one a frame.",
        )
    neurons = [
        FoundNeuron(f"neuron_{i}", row, neuropil[i] if neuropil else None)
        for i, row in enumerate(traces)
    ]
    stamps = None if timestamps is None else Stamps("timestamps", timestamps, "s")
    return FileContents("json", neurons, stamps=stamps)


def _parsed(matrices: Matrices, name: str, context: Context) -> Iterator[Array]:
    for i, text in enumerate(matrices.rows_of(name)):
        if text.count(b"[") != 1:
            raise InputError(f"/{name}/{i}", NO_MATRIX)
        context.limits.check_frames(text.count(b",") + 1)
        try:
            yield to_samples(pydantic_core.from_json(text, allow_inf_nan=True))
        except InputError as error:
            raise InputError(f"/{name}/{i}{error.pointer}", error.detail) from None
        except ValueError:
            raise InputError(f"/{name}/{i}", NO_MATRIX) from None
