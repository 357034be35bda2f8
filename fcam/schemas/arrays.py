"""Fields with one value a frame. Each becomes an array in one step, with one error at most."""

from itertools import chain
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator, WithJsonSchema

from fcam.schemas.long_list import LongList, pieces_of
from fcam_engine import Groups, InputError

LONGEST_LABEL = 200
MOST_LABELS = 100_000
"""Far above any limit on groups. It stops the parsing before labels fill the memory."""


def to_samples(values: object) -> NDArray[np.float64]:
    """Numbers, with NaN for null."""
    expected = "a number, or null for a missing frame"
    listed = _listed(values, expected)
    samples = np.empty(len(listed))
    for first, items in pieces_of(listed):
        _check_kinds(items, first, {float, int, type(None)}, expected)
        try:
            samples[first : first + len(items)] = np.array(items, dtype=np.float64)
        except OverflowError:
            raise InputError("", "A value is too large to be a fluorescence level.") from None
    return samples


def to_tracks(values: object) -> NDArray[np.float64]:
    """Samples x dimensions, from a number or a pair for each sample."""
    listed = _listed(values, "a number or a pair [x, y]")
    known = next((value for value in listed if value is not None), None)
    if not isinstance(known, list):
        return to_samples(listed)[:, None]
    width = len(known)
    tracks = np.empty((len(listed), min(width, 2)))
    for first, items in pieces_of(listed):
        rows = [[None] * width if value is None else value for value in items]
        for sample, row in enumerate(rows, first):
            if type(row) is not list or len(row) != width or width not in (1, 2):
                raise InputError(
                    f"/{sample}",
                    "Give a number for every sample, or a pair [x, y] for every sample.",
                )
        try:
            flat = to_samples(list(chain.from_iterable(rows)))
        except InputError:
            raise InputError(
                "", "Each pair must hold numbers, or null for an unknown one."
            ) from None
        tracks[first : first + len(rows)] = flat.reshape(-1, width)
    return tracks


def to_groups(values: object) -> Groups:
    expected = "a label: a string or an integer"
    listed = _listed(values, expected)
    codes = np.empty(len(listed), np.int32)
    positions: dict[str, int] = {}
    for first, labels in pieces_of(listed):
        _check_kinds(labels, first, {str, int}, expected)
        # As Groups.from_labels, but the work for each frame stays inside C.
        code_of = dict.fromkeys(labels, 0)
        for label in code_of:
            if len(name := str(label)) > LONGEST_LABEL:
                raise InputError(
                    f"/{first + labels.index(label)}",
                    f"A label may have {LONGEST_LABEL} characters at most.",
                )
            code_of[label] = positions.setdefault(name, len(positions))
        if len(positions) > MOST_LABELS:
            raise InputError(
                "",
                f"There are more than {MOST_LABELS} different labels (FCAM_MAX_GROUPS). Check that "
                "the labels name stimuli, not times or measurements.",
            )
        codes[first : first + len(labels)] = np.fromiter(map(code_of.get, labels), np.int32)
    return Groups(tuple(positions), codes)


def _listed(values: object, expected: str) -> list[Any] | LongList:
    if not isinstance(values, list | LongList):
        raise InputError("", f"Expected a list with one item a frame, each {expected}.")
    return values


def _check_kinds(items: list[Any], first: int, kinds: set[type], expected: str) -> None:
    if not kinds.issuperset(map(type, items)):
        frame = next(frame for frame, item in enumerate(items, first) if type(item) not in kinds)
        raise InputError(f"/{frame}", f"Item {frame} must be {expected}.")


Samples = Annotated[
    NDArray[np.float64],
    PlainValidator(to_samples),
    WithJsonSchema({"type": "array", "items": {"type": ["number", "null"]}}),
]
_NUMBER = {"type": ["number", "null"]}
_PAIR = {"type": "array", "items": _NUMBER, "minItems": 1, "maxItems": 2}
Tracks = Annotated[
    NDArray[np.float64],
    PlainValidator(to_tracks),
    WithJsonSchema({"type": "array", "items": {"anyOf": [_NUMBER, _PAIR]}}),
]
Labels = Annotated[
    Groups,
    PlainValidator(to_groups),
    WithJsonSchema(
        {"type": "array", "items": {"type": ["string", "integer"], "maxLength": LONGEST_LABEL}}
    ),
]
