"""From the text of a JSON request to its model. Sizes are checked before objects are made."""

import io
from collections.abc import Collection
from typing import IO, Any, TypeVar

import numpy as np
import pydantic_core
from pydantic import BaseModel, ValidationError

from fcam.schemas.long_list import LongList
from fcam_engine import InputError
from fcam_service.http import limits
from fcam_service.http.json_outline import WINDOW_BYTES, ListField, ListFinder, marks_of
from fcam_service.http.problems import invalid
from fcam_store.config import MIB, Config

Model = TypeVar("Model", bound=BaseModel)

# For all that is not one of the long lists. A value costs 2 bytes to send and up to 200 to hold.
MOST_OTHER_BYTES = 32 * MIB
MOST_OTHER_VALUES = 500_000
MOST_FIELDS = 50_000
MOST_OUTER_MARKS = 5000
FIELDS_A_CALIBRATION = 32

NO_MATRIX = "Expected a list of lists: one list a neuron, each with one number or null a frame."

_BYTE_ORDER_MARK = b"\xef\xbb\xbf"  # PowerShell writes one


def parse_model(
    body: bytes | IO[bytes], model: type[Model], config: Config, pointer: str = ""
) -> Model:
    """Validate JSON text as `model`. `pointer` is the place of the text within the request."""
    file = io.BytesIO(body) if isinstance(body, bytes) else body
    return parse_with_matrices(file, model, config, (), pointer)[0]


def parse_with_matrices(
    file: IO[bytes],
    model: type[Model],
    config: Config,
    matrices: Collection[str],
    pointer: str = "",
) -> tuple[Model, dict[str, list[int]]]:
    """The fields named in `matrices` are left empty. Of each, the cuts between rows are given."""
    try:
        document, cuts = _document(file, config, matrices)
    except InputError as error:
        raise InputError(pointer + error.pointer, error.detail) from None
    try:
        return model.model_validate(document), cuts
    except ValidationError as error:
        raise invalid(error.errors(include_url=False, include_input=False), pointer) from None


def _document(
    file: IO[bytes], config: Config, matrices: Collection[str]
) -> tuple[Any, dict[str, list[int]]]:
    long_lists = [
        found
        for found in _list_fields(file, config, matrices)
        if found.name in matrices
        or (found.name in limits.LONG_LISTS and found.cuts[-1] - found.cuts[0] > WINDOW_BYTES)
    ]
    rest = _without(file, long_lists)
    _check_counts(rest)
    try:
        # NaN is no JSON, but Python and others write it for a missing frame.
        document = pydantic_core.from_json(rest, allow_inf_nan=True)
    except ValueError as error:
        # Its place would be wrong, with the long lists cut out.
        fault = str(error).partition(" at line ")[0] if long_lists else error
        raise InputError("", f"This is not valid JSON in UTF-8: {fault}.") from None
    cuts: dict[str, list[int]] = {}
    for number, found in enumerate(long_lists):
        if document[found.name] != [_stand_in(number)]:  # the field came again
            continue
        if found.name and found.name in matrices:
            document[found.name], cuts[found.name] = (
                [],
                [] if _opening(file, found) == b"]" else found.cuts,
            )
        else:
            document[found.name] = LongList(file, found.cuts, found.n_items)
    return document, cuts


def _list_fields(file: IO[bytes], config: Config, matrices: Collection[str]) -> list[ListField]:
    finder, n_checked, n_outer_marks = ListFinder(file, matrices), 0, 0
    for marks in marks_of(file):
        if marks.depths.max() > config.max_json_depth:
            raise InputError(
                "",
                f"The JSON is nested more than {config.max_json_depth} levels deep "
                "(FCAM_MAX_JSON_DEPTH). Flatten the metadata.",
            )
        n_outer_marks += int(np.count_nonzero(marks.depths <= 1))
        if n_outer_marks > MOST_OUTER_MARKS:
            raise InputError("", "Expected a JSON object with a few fields, such as `trace`.")
        finder.take(marks)
        for found in finder.found[n_checked:]:
            if found.name in matrices:
                _check_matrix(file, found, config)
            elif found.closed:
                limits.check_list(config, found.name, found.n_items)
            n_checked += found.closed
    if finder.found and not finder.found[-1].closed:
        raise InputError("", "This is not valid JSON: it ends inside a list. Send it again.")
    return finder.found


def _check_matrix(file: IO[bytes], found: ListField, config: Config) -> None:
    if _opening(file, found) not in b"[]":
        raise InputError(f"/{found.name}/0", NO_MATRIX)
    if found.n_items > config.max_neurons:
        raise InputError(
            f"/{found.name}",
            f"There are more than {config.max_neurons:,} neurons (FCAM_MAX_NEURONS). Send fewer "
            "at a time.",
        )


def _opening(file: IO[bytes], found: ListField) -> bytes:
    """The first character inside the list."""
    file.seek(found.cuts[0] + 1)
    return file.read(WINDOW_BYTES).lstrip()[:1]


def _without(file: IO[bytes], long_lists: list[ListField]) -> bytes:
    starts = [0, *(found.cuts[-1] for found in long_lists)]
    ends = [*(found.cuts[0] + 1 for found in long_lists), file.seek(0, io.SEEK_END)]
    if sum(ends) - sum(starts) > MOST_OTHER_BYTES:
        raise _too_much(f"{MOST_OTHER_BYTES} bytes")
    parts = []
    for number, (start, end) in enumerate(zip(starts, ends, strict=True)):
        file.seek(start)
        parts += [file.read(end - start), pydantic_core.to_json(_stand_in(number))]
    return b"".join(parts[:-1]).removeprefix(_BYTE_ORDER_MARK)


def _stand_in(number: int) -> str:
    return f"long list {number}"


def _check_counts(text: bytes) -> None:
    if len(text) <= MOST_FIELDS:
        return
    n_values = n_fields = 0
    for marks in marks_of(io.BytesIO(text)):
        n_values += int(np.count_nonzero(marks.are(",") | marks.are("[") | marks.are("{")))
        n_fields += int(np.count_nonzero(marks.are(":")))
    # A large recording's calibration is limited by its values alone.
    n_fields -= FIELDS_A_CALIBRATION * text.count(b'"unit_amplitude"')
    if n_values > MOST_OTHER_VALUES:
        raise _too_much(f"{MOST_OTHER_VALUES} values, lists and objects")
    if n_fields > MOST_FIELDS:
        raise _too_much(f"{MOST_FIELDS} fields")


def _too_much(amount: str) -> InputError:
    return InputError(
        "",
        f"Beside its traces, labels and trials, the JSON holds more than {amount}. Check the "
        "spelling of the fields, and send a trace as one flat list of numbers. A large "
        "calibration can be given by its batch's id.",
    )
