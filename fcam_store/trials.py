"""The trials and windows that came with a job or a batch. Callers have checked the owner."""

from typing import Literal

from sqlalchemy import Connection, insert, select

from fcam.experiment.kept import pack_schedule, unpack_schedule
from fcam.fits import codec
from fcam_engine.responses.options import Schedule
from fcam_store.store import Store
from fcam_store.tables import trials

Subject = Literal["job_id", "batch_id"]


def read_schedule(store: Store, subject_id: str) -> Schedule | None:
    with store.read() as db:
        row = db.execute(select(trials).where(trials.c.id == subject_id)).first()
    if row is None:
        return None
    codec.check_format(row.format)
    return unpack_schedule(row.schedule)


def insert_schedule(db: Connection, subject: Subject, subject_id: str, schedule: Schedule) -> None:
    row = {"id": subject_id, subject: subject_id, "schedule": pack_schedule(schedule)}
    db.execute(insert(trials), row | {"format": codec.FORMAT})
