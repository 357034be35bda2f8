"""The one way in which a job ends. Its webhook, its count and its batch follow in the same commit.

No row is shared between the jobs of a batch, so any number of them can end at once.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from sqlalchemy import ColumnElement, Connection, Update, bindparam, select, update

from fcam_store import job_counts, webhooks
from fcam_store.returning import update_returning
from fcam_store.states import ENDED, Failure, Status
from fcam_store.store import Store
from fcam_store.tables import batches, jobs, now

# Spelled so that no index fits it: the planner must go by the caller's own, narrower condition.
_NOT_ENDED = jobs.c.status.not_in(ENDED)
_OPEN_JOB = select(jobs.c.id).where(
    jobs.c.batch_id == batches.c.id, jobs.c.status.in_(("queued", "running"))
)
_FINISHED_BUT_OPEN = select(batches.c.id).where(
    batches.c.finished_at.is_(None), _OPEN_JOB.limit(1).scalar_subquery().is_(None)
)
_THIS_FINISHED = _FINISHED_BUT_OPEN.where(batches.c.id == bindparam("batch_id"))


def end_jobs(
    db: Connection,
    which: ColumnElement[bool],
    status: Status,
    failure: Failure | None = None,
    terms: Mapping[str, Any] | None = None,
) -> list[str]:
    """End those of the jobs that are still open, and return their ids. `terms` fill in `which`."""
    facts = ("id", "batch_id", "webhook_url", "started_at", "finished_at")
    ended = update_returning(db, _ending(which, status, failure), *facts, terms=terms)
    for job in ended:
        if job.webhook_url:
            webhooks.enqueue(db, job.webhook_url, "job", job.id, status, failure)
    durations = [job.finished_at - (job.started_at or job.finished_at) for job in ended]
    job_counts.record(db, status, failure.code if failure else "", durations)
    for batch_id in sorted({job.batch_id for job in ended if job.batch_id}):
        if db.scalar(_THIS_FINISHED, {"batch_id": batch_id}):
            _end_batch(db, batch_id)
    return [job.id for job in ended]


def end_finished_batches(store: Store) -> None:
    """When a batch's last two jobs end at the same moment, each sees the other still running."""
    with store.read() as db:
        finished = db.scalars(_FINISHED_BUT_OPEN).all()
    for batch_id in finished:
        with store.write() as db:
            _end_batch(db, batch_id)


@lru_cache(maxsize=16)
def _ending(which: ColumnElement[bool], status: Status, failure: Failure | None) -> Update:
    values: dict[str, Any] = {"status": status, "lease": None, "stage": None}
    if status == "succeeded":
        values["progress"] = 1
    if failure:
        values |= {"error_code": failure.code, "error_message": failure.message}
    return update(jobs).where(which, _NOT_ENDED).values(finished_at=now(), **values)


def _end_batch(db: Connection, batch_id: str) -> None:
    """Of several transactions that get here, only the first finds the batch open."""
    seen = set(db.scalars(select(jobs.c.status).where(jobs.c.batch_id == batch_id).distinct()))
    status: Status = (
        "succeeded" if "succeeded" in seen else "failed" if seen == {"failed"} else "canceled"
    )
    still_open = update(batches).where(batches.c.id == batch_id, batches.c.finished_at.is_(None))
    change = still_open.values(status=status, finished_at=now())
    for (webhook_url,) in update_returning(db, change, "webhook_url"):
        if webhook_url:
            webhooks.enqueue(db, webhook_url, "batch", batch_id, status)
