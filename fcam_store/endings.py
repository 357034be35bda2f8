"""The one way in which a job ends. Its batch, webhook and tallies follow in the same commit."""

from collections import Counter
from typing import Any

from sqlalchemy import ColumnElement, Connection, select, update

from fcam_store import tallies, webhooks
from fcam_store.states import ENDED, Failure, Status
from fcam_store.tables import batches, jobs, now

# Spelled so that no index fits it: the planner must go by the caller's own, narrower condition.
_NOT_ENDED = jobs.c.status.not_in(ENDED)


def end_jobs(
    db: Connection, which: ColumnElement[bool], status: Status, failure: Failure | None = None
) -> list[str]:
    """End those of the jobs that are still open, and return their ids."""
    values: dict[str, Any] = {"status": status, "lease": None, "stage": None}
    if status == "succeeded":
        values["progress"] = 1
    if failure:
        values |= {"error_code": failure.code, "error_message": failure.message}
    ended = db.execute(
        update(jobs)
        .where(which, _NOT_ENDED)
        .values(finished_at=now(), **values)
        .returning(
            jobs.c.id, jobs.c.batch_id, jobs.c.webhook_url, jobs.c.started_at, jobs.c.finished_at
        )
    ).all()
    for job in ended:
        if job.webhook_url:
            webhooks.enqueue(db, job.webhook_url, "job", job.id, status, failure)
    for batch_id, count in sorted(Counter(job.batch_id for job in ended if job.batch_id).items()):
        _count_down(db, batch_id, count)
    durations = [job.finished_at - (job.started_at or job.finished_at) for job in ended]
    tallies.record(db, status, failure.code if failure else "", durations)
    return [job.id for job in ended]


def _count_down(db: Connection, batch_id: str, n_ended: int) -> None:
    """The row lock that this takes lets exactly one transaction see the batch reach zero."""
    this_batch = update(batches).where(batches.c.id == batch_id)
    batch = db.execute(
        this_batch.values(n_open=batches.c.n_open - n_ended).returning(
            batches.c.n_open, batches.c.webhook_url
        )
    ).one()
    if batch.n_open:
        return
    seen = set(db.scalars(select(jobs.c.status).where(jobs.c.batch_id == batch_id).distinct()))
    status: Status = (
        "succeeded" if "succeeded" in seen else "canceled" if "canceled" in seen else "failed"
    )
    db.execute(this_batch.values(status=status, finished_at=now()))
    if batch.webhook_url:
        webhooks.enqueue(db, batch.webhook_url, "batch", batch_id, status)
