"""A packed result, read by the names of its parts."""

from typing import Any

from fcam.experiment.source import Result
from fcam_store import payloads
from fcam_store.payloads import Part, Row

PARTS: dict[str, Part[Any]] = {
    name.lower(): part for name, part in vars(payloads).items() if isinstance(part, Part)
}


def result_of(row: Row) -> Result:
    return Result(lambda part: PARTS[part].of(row))
