"""Reading stored results, a few parts at a time."""

from typing import Any, TypeVar

from sqlalchemy import Select, select

from fcam_engine import Fit
from fcam_store.errors import NotFound
from fcam_store.payloads import Part, Row, unpack_result
from fcam_store.store import Store
from fcam_store.tables import results

T = TypeVar("T")


def columns(*parts: Part[Any]) -> list[Any]:
    """What to select for `part.of(row)` to work on each of `parts`."""
    return [
        results.c.format,
        *(results.c[name] for name in sorted({part.column for part in parts})),
    ]


def read_part(store: Store, job_id: str, part: Part[T]) -> T:
    return part.of(read_parts(store, job_id, part))


def read_parts(store: Store, job_id: str, *parts: Part[Any]) -> Row:
    return _read(store, job_id, select(*columns(*parts)))


def read_fit(store: Store, job_id: str) -> Fit:
    """The whole result, dense arrays included."""
    return unpack_result(_read(store, job_id, select(results)))


def _read(store: Store, job_id: str, query: Select[*tuple[Any, ...]]) -> Row:
    with store.read() as db:
        row = db.execute(query.where(results.c.job_id == job_id)).mappings().first()
    if row is None:
        raise NotFound("The job has been deleted.")
    return row
