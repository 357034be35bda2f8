"""The trials and windows of a job or a batch. Callers have checked the owner."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from sqlalchemy import Connection, delete, insert, select

from fcam.fits import codec
from fcam_engine.responses.options import Schedule, Windows
from fcam_engine.responses.trials import Trials
from fcam_store.errors import NotFound
from fcam_store.store import Store
from fcam_store.tables import batches, jobs, trials

Subject = Literal["job_id", "batch_id"]


@dataclass(frozen=True)
class _Kept:
    windows: Windows
    labels: tuple[str, ...]
    codes: list[int]
    start_s: list[float]
    stop_s: list[float]
    split: bool | None = None


def read_schedule(store: Store, subject_id: str) -> Schedule | None:
    with store.read() as db:
        row = db.execute(select(trials).where(trials.c.id == subject_id)).first()
    if row is None:
        return None
    codec.check_format(row.format)
    kept = codec.unpack_document(_Kept, row.schedule)
    arrays = (np.array(kept.codes, np.int32), np.array(kept.start_s), np.array(kept.stop_s))
    return Schedule(Trials(kept.labels, *arrays), kept.windows, kept.split)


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
    given = schedule.trials
    arrays = (given.codes.tolist(), given.start_s.tolist(), given.stop_s.tolist())
    kept = _Kept(schedule.windows, given.labels, *arrays, schedule.split)
    row = {"id": subject_id, subject: subject_id, "schedule": codec.pack_document(kept)}
    db.execute(insert(trials), row | {"format": codec.FORMAT})
