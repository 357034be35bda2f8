"""Fields with one value a frame. Each becomes an array in one step, with one error at most."""

from itertools import chain
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator, WithJsonSchema

from fcam_engine import Groups, InputError

LONGEST_LABEL = 200


def to_samples(values: object) -> NDArray[np.float64]:
    """Numbers, with NaN for null."""
    items = _list_of(values, {float, int, type(None)}, "a number, or null for a missing frame")
    try:
        return np.array(items, dtype=np.float64)
    except OverflowError:
        raise InputError("", "A value is too large to be a fluorescence level.") from None


def to_tracks(values: object) -> NDArray[np.float64]:
    """Samples x dimensions, from a number or a pair for each sample."""
    if not isinstance(values, list) or list not in set(map(type, values)):
        return to_samples(values)[:, None]
    width = len(next(value for value in values if type(value) is list))
    rows = [[None] * width if value is None else value for value in values]
    for sample, row in enumerate(rows):
        if type(row) is not list or len(row) != width or width not in (1, 2):
            raise InputError(
                f"/{sample}", "Give a number for every sample, or a pair [x, y] for every sample."
            )
    try:
        return to_samples(list(chain.from_iterable(rows))).reshape(-1, width)
    except InputError:
        raise InputError("", "Each pair must hold numbers, or null for an unknown one.") from None


def to_groups(values: object) -> Groups:
    labels = _list_of(values, {str, int}, "a label: a string or an integer")
    # As Groups.from_labels, but the work for each frame stays inside C.
    names = {label: str(label) for label in dict.fromkeys(labels)}
    positions = {name: code for code, name in enumerate(dict.fromkeys(names.values()))}
    for label, name in names.items():
        if len(name) > LONGEST_LABEL:
            raise InputError(
                f"/{labels.index(label)}", f"A label may have {LONGEST_LABEL} characters at most."
            )
    codes = {label: positions[name] for label, name in names.items()}
    return Groups(tuple(positions), np.fromiter(map(codes.get, labels), np.int32, len(labels)))


def _list_of(values: object, kinds: set[type], expected: str) -> list[Any]:
    if not isinstance(values, list):
        raise InputError("", f"Expected a list with one item a frame, each {expected}.")
    if not kinds.issuperset(map(type, values)):
        frame = next(frame for frame, value in enumerate(values) if type(value) not in kinds)
        raise InputError(f"/{frame}", f"Item {frame} must be {expected}.")
    return values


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
