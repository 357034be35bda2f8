"""The matrices of a JSON request, parsed a neuron at a time.

Parsed whole, each value would be a Python object of four times the size.
"""

import mmap
import re
from collections.abc import Iterator
from pathlib import Path

import pydantic_core

from fcam.recordings.readers.context import Context
from fcam.recordings.readers.recording import Array, Neuron, Recording
from fcam.schemas.arrays import to_samples
from fcam_engine import InputError

Span = tuple[int, int]

_TOKEN = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?|[\[\]{}]')
_MATRIX_OPENS = re.compile(rb"\s*:\s*\[")
_SPACE = re.compile(rb"\s*")
_MOST_TOKENS = 10_000_000
_KEYS = {b'"traces"': "traces", b'"neuropil"': "neuropil"}


def split_json(path: Path, max_neurons: int) -> tuple[bytes, dict[str, list[Span]]]:
    """The request without its matrices, and where in the file each of their rows lies."""
    if not path.stat().st_size:
        raise InputError("", "The request is empty. Send JSON, or a multipart form with a `file`.")
    rows: dict[str, list[Span]] = {}
    rest, kept_from = [], 0
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as body:
        position = depth = 0
        for _ in range(_MOST_TOKENS):
            if not (token := _TOKEN.search(body, position)):
                break
            position, text = token.end(), token[0]
            depth += (text in b"[{") - (text in b"]}")
            if depth > 1000:  # The parser of the rest refuses it, with the reason.
                break
            if depth == 1 and text in _KEYS and (opening := _MATRIX_OPENS.match(body, position)):
                rows[_KEYS[text]], position = _rows(body, opening.end(), _KEYS[text], max_neurons)
                rest += [body[kept_from : opening.end()], b"]"]
                kept_from = position
        return b"".join([*rest, body[kept_from:]]), rows


def _rows(body: mmap.mmap, position: int, key: str, max_neurons: int) -> tuple[list[Span], int]:
    """The spans of a matrix's rows, and the position after its closing bracket."""

    def next_mark(start: int) -> tuple[bytes, int]:
        space = _SPACE.match(body, start)
        at = space.end() if space else start
        return body[at : at + 1], at

    spans: list[Span] = []
    mark, position = next_mark(position)
    while mark == b"[" and (end := body.find(b"]", position) + 1):
        if body.find(b"[", position + 1, end) >= 0:
            break
        spans.append((position, end))
        if len(spans) > max_neurons:
            raise InputError(
                f"/{key}",
                f"There are more than {max_neurons:,} neurons (FCAM_MAX_NEURONS). "
                "Send fewer at a time.",
            )
        mark, position = next_mark(end)
        if mark != b",":
            break
        mark, position = next_mark(position + 1)
        mark = mark if mark == b"[" else b""
    if mark != b"]":
        raise InputError(
            f"/{key}/{len(spans)}",
            "Expected a list of lists: one list a neuron, each with one number or null a frame.",
        )
    return spans, position + 1


def read_json(path: Path, rows: dict[str, list[Span]], context: Context) -> Recording:
    traces = list(_parsed(path, "traces", rows["traces"], context))
    neuropil = list(_parsed(path, "neuropil", rows.get("neuropil", []), context))
    if "neuropil" in rows and len(neuropil) != len(traces):
        raise InputError(
            "/neuropil",
            f"There are {len(traces)} traces but {len(neuropil)} of neuropil. Give one for each.",
        )
    for key, matrix in (("traces", traces), ("neuropil", neuropil)):
        for i, row in enumerate(matrix):
            if row.size != traces[0].size:
                raise InputError(
                    f"/{key}/{i}",
                    f"This row has {row.size} frames but the first trace has {traces[0].size}. "
                    "Give every neuron the same frames, with null where one is missing.",
                )
    neurons = [
        Neuron(f"neuron_{i}", row, neuropil[i] if neuropil else None)
        for i, row in enumerate(traces)
    ]
    return Recording("json", neurons)


def _parsed(path: Path, key: str, spans: list[Span], context: Context) -> Iterator[Array]:
    with path.open("rb") as file:
        for i, (start, end) in enumerate(spans):
            file.seek(start)
            text = file.read(end - start)
            context.limits.check_frames(text.count(b",") + 1)
            try:
                yield to_samples(pydantic_core.from_json(text, allow_inf_nan=True))
            except InputError as error:
                raise InputError(f"/{key}/{i}{error.pointer}", error.detail) from None
            except ValueError:
                raise InputError(
                    f"/{key}/{i}", "Expected a list with one number or null a frame."
                ) from None
