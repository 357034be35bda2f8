"""The trials and windows of a job or a batch. Callers have checked the owner."""

from typing import Literal

from sqlalchemy import Connection, delete, insert, select

from fcam.fits import codec
from fcam_engine.responses.options import Schedule
from fcam_store.errors import NotFound
from fcam_store.payloads import pack_schedule, unpack_schedule
from fcam_store.store import Store
from fcam_store.tables import batches, jobs, trials

Subject = Literal["job_id", "batch_id"]


def read_schedule(store: Store, subject_id: str) -> Schedule | None:
    with store.read() as db:
        row = db.execute(select(trials).where(trials.c.id == subject_id)).first()
    if row is None:
        return None
    codec.check_format(row.format)
    return unpack_schedule(row.schedule)


def replace_schedule(store: Store, subject: Subject, subject_id: str, schedule: Schedule) -> None:
    table = jobs if subject == "job_id" else batches
    with store.write() as db:
        # The lock puts two replacements, or one and a deletion, in an order.
        held = select(table.c.id).where(table.c.id == subject_id).with_for_update(key_share=True)
        if db.execute(held).first() is None:
            raise NotFound("It has been deleted.")
        db.execute(delete(trials).where(trials.c.id == subject_id))
        insert_schedule(db, subject, subject_id, schedule)


def insert_schedule(db: Connection, subject: Subject, subject_id: str, schedule: Schedule) -> None:
    row = {"id": subject_id, subject: subject_id, "schedule": pack_schedule(schedule)}
    db.execute(insert(trials), row | {"format": codec.FORMAT})
