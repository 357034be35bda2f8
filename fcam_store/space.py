"""Whether the database can take new work, and getting space back after deleting."""

import os
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from sqlalchemy import delete, insert

from fcam_store.store import UNAVAILABLE, Store, is_out_of_space
from fcam_store.tables import inputs

T = TypeVar("T")

AMPLE_MARGINS = 4
PROBE_BYTES = 2**18
SHRINK_S = 2
"""For how long one call shrinks SQLite's file. The worker goes on with what is left."""


def has_room(store: Store) -> bool:
    """Once work has been refused for lack of space, it takes ample room and a write to say yes."""
    try:
        store.require_room(margins=AMPLE_MARGINS if store.was_full else 1)
        if store.was_full:
            _store_and_delete_a_probe(store)
            store.was_full = False
    except UNAVAILABLE as error:
        if is_out_of_space(error):
            return False
        raise
    return True


def even_when_full(write: Callable[[], T]) -> T:
    """For small writes that must go on. A failure frees SQLite's reserve, so try once more."""
    try:
        return write()
    except UNAVAILABLE as error:
        if not is_out_of_space(error):
            raise
    return write()


def after_deleting(store: Store) -> None:
    give_back(store)
    if store.file:
        store.was_full = False  # the usual margin is enough again


def give_back(store: Store) -> None:
    """Let the disk have what deleted rows took. PostgreSQL does so itself, unless it is urgent."""
    with suppress(*UNAVAILABLE):  # the rows are gone, whatever becomes of their space
        if store.file:
            give_up_at, more = time.monotonic() + SHRINK_S, True
            while more and time.monotonic() < give_up_at:
                with store.writer:
                    more = store.file.shrink_a_little()
                time.sleep(0.001 * more)  # another writer's chance
        elif store.was_full:
            with store.read().execution_options(isolation_level="AUTOCOMMIT") as db:
                db.exec_driver_sql("VACUUM (SKIP_LOCKED) inputs, results")


def _store_and_delete_a_probe(store: Store) -> None:
    probe = {"job_id": str(uuid.uuid4()), "format": 0, "description": b"", "labels": b""}
    with store.write() as db:
        db.execute(insert(inputs), probe | {"traces": os.urandom(PROBE_BYTES)})
    with store.write() as db:
        db.execute(delete(inputs).where(inputs.c.job_id == probe["job_id"]))
