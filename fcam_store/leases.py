"""A worker's hold on a job. Only the holder of the lease can change a running job."""

import uuid
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    Text,
    and_,
    bindparam,
    case,
    cast,
    delete,
    func,
    insert,
    select,
    update,
)

from fcam.fits.sharing import Pools
from fcam_engine.cell import Calibration
from fcam_store import job_counts, sharing
from fcam_store.end_of_job import end_jobs
from fcam_store.queue_order import FIRST, QUEUED_IN_ORDER, WAITING
from fcam_store.returning import update_returning
from fcam_store.states import ENDED, MAX_ATTEMPTS, Failure, Stage
from fcam_store.store import Store
from fcam_store.tables import inputs, jobs, now, results, workers

LEASES_A_STATEMENT = 128

WORKER_LOST = Failure(
    "worker_lost",
    f"The process that ran this job died {MAX_ATTEMPTS} times, most often for lack of memory. "
    "Try fewer chains or a shorter trace, or ask the operator to look in the worker's log.",
)


@dataclass(frozen=True)
class Claim:
    job_id: str
    lease: str
    attempt: int
    phase: str | None = None
    batch_id: str | None = None
    pools: Pools = field(default_factory=dict, compare=False)

    @property
    def held(self) -> ColumnElement[bool]:
        return and_(jobs.c.id == self.job_id, jobs.c.lease == self.lease)


_NEXT = QUEUED_IN_ORDER.limit(1).with_for_update(skip_locked=True).correlate(None)
_TAKE_NEXT = (
    update(jobs)
    .where(jobs.c.id == _NEXT.scalar_subquery())
    .values(
        status="running",
        lease=bindparam("token"),
        lease_expires_at=now() + bindparam("lease_s"),
        attempts=jobs.c.attempts + 1,
        started_at=func.coalesce(jobs.c.started_at, now()),  # A survey was a start.
    )
)
_HELD = and_(jobs.c.id == bindparam("held_id"), jobs.c.lease == bindparam("held_lease"))
_CLAIMED = ("id", "lease", "attempts", "phase", "batch_id")
_KEEP_RESULT = insert(results)
_INPUT = select(inputs).where(inputs.c.job_id == bindparam("job_id"))


def claim_next(store: Store) -> tuple[Claim, dict[str, Any]] | None:
    """Take the queued job whose turn it is, count the attempt, and fetch its packed input."""
    terms = {"token": uuid.uuid4().hex, "lease_s": store.config.lease_s}
    with store.write() as db:
        rows = update_returning(db, _TAKE_NEXT, *_CLAIMED, terms=terms)
        if not rows:
            return None
        claim = Claim(*rows[0])
        if claim.phase == sharing.FINAL:
            claim = replace(claim, pools=sharing.pools_in(db, rows[0].batch_id))
        return claim, dict(db.execute(_INPUT, {"job_id": claim.job_id}).mappings().one())


def renew(store: Store, progress: Mapping[Claim, tuple[Stage | None, float]]) -> set[Claim]:
    """Renew all of a worker's leases at once, with each job's stage and progress.

    Returns those that are lost: their jobs were canceled, deleted or given to another worker.
    """
    claims, held = list(progress), set[str | None]()
    with store.write() as db:
        for start in range(0, len(claims), LEASES_A_STATEMENT):
            some = claims[start : start + LEASES_A_STATEMENT]
            ours = and_(
                jobs.c.id.in_([claim.job_id for claim in some]),
                jobs.c.lease.in_([claim.lease for claim in some]),
            )
            # A locked job is ending. Waiting for it could deadlock with a batch's cancellation.
            free = select(jobs.c.id).where(ours).with_for_update(skip_locked=True).correlate(None)
            stages = case({each.lease: progress[each][0] for each in some}, value=jobs.c.lease)
            shares = case({each.lease: progress[each][1] for each in some}, value=jobs.c.lease)
            db.execute(
                update(jobs)
                .where(jobs.c.id.in_(free))
                .values(
                    stage=cast(stages, Text),
                    progress=cast(shares, Double),
                    lease_expires_at=now() + store.config.lease_s,
                )
            )
            held.update(db.scalars(select(jobs.c.lease).where(ours)))
    return {claim for claim in claims if claim.lease not in held}


def refund_attempt(store: Store, claim: Claim) -> None:
    """The lease ran out only because its worker was asleep, which says nothing about the job."""
    still_open = (jobs.c.id == claim.job_id) & jobs.c.status.not_in(ENDED) & (jobs.c.attempts > 0)
    with store.write() as db:
        db.execute(update(jobs).where(still_open).values(attempts=jobs.c.attempts - 1))


def succeed(store: Store, claim: Claim, result: dict[str, Any]) -> bool:
    """Commit the result and the status together, unless the lease has been lost."""
    store.require_room(result, margins=0)
    with store.write() as db:
        terms = {"held_id": claim.job_id, "held_lease": claim.lease}
        if not end_jobs(db, _HELD, "succeeded", terms=terms):
            return False
        db.execute(_KEEP_RESULT, {"job_id": claim.job_id, **result})
    return True


def end_survey(store: Store, claim: Claim, found: Calibration | None) -> bool:
    """Keep what the survey found, and let the job wait. A survey that ends is no attempt."""
    survey = found.model_dump_json() if found else None
    waiting = {"phase": sharing.FINAL, "turn": WAITING, "progress": sharing.SURVEY_SHARE}
    kept = {"survey": survey, "attempts": jobs.c.attempts - 1, "started_at": jobs.c.started_at}
    with store.write() as db:
        return bool(_requeue(db, claim.held, **waiting, **kept))


def fail(store: Store, claim: Claim, failure: Failure) -> bool:
    with store.write() as db:
        return bool(end_jobs(db, claim.held, "failed", failure))


def hand_back(store: Store, claim: Claim) -> None:
    """Queue the job again because its worker is shutting down. The attempt does not count."""
    with store.write() as db:
        job_ids = _requeue(db, claim.held, attempts=jobs.c.attempts - 1)
    store.queue.publish(job_ids)


def abandon(store: Store, claim: Claim) -> bool:
    """Give up an attempt whose process has died. True if it was the last, so that the job fails."""
    with store.write() as db:
        _, failed = _retry_or_fail(db, claim.held)
    return bool(failed)


def recover_expired(store: Store, own: Collection[str] = ()) -> tuple[list[str], list[str]]:
    """Take jobs from workers that have fallen silent. Returns the ids retried and failed.

    `own` are the caller's leases: it knows that their holder is alive, however late.
    """
    expired = (jobs.c.status == "running") & (jobs.c.lease_expires_at < now())
    expired &= jobs.c.lease.not_in(own)
    with store.read() as db:
        if db.scalar(select(jobs.c.id).where(expired).limit(1)) is None:
            return [], []
    with store.write() as db:
        return _retry_or_fail(db, expired)


def expire_all(store: Store) -> None:
    """End every lease now. Only for a process that knows that no other worker can exist."""
    with store.write() as db:
        db.execute(update(jobs).where(jobs.c.status == "running").values(lease_expires_at=0))
        db.execute(delete(workers))


def next_queued(store: Store, limit: int) -> list[str]:
    with store.read() as db:
        return list(db.scalars(QUEUED_IN_ORDER.limit(limit)))


def _retry_or_fail(db: Connection, which: ColumnElement[bool]) -> tuple[list[str], list[str]]:
    retried = _requeue(db, which & (jobs.c.attempts < MAX_ATTEMPTS))
    failed = end_jobs(db, which & (jobs.c.attempts >= MAX_ATTEMPTS), "failed", WORKER_LOST)
    job_counts.record(db, "retried", "", [0.0] * len(retried))
    return retried, failed


def _requeue(db: Connection, which: ColumnElement[bool], **values: Any) -> list[str]:
    waiting = {"status": "queued", "turn": FIRST, "progress": sharing.PROGRESS_KEPT}
    cleared = dict.fromkeys(("lease", "lease_expires_at", "stage", "started_at"))
    change = update(jobs).where(which).values(waiting | cleared | values)
    return [row.id for row in update_returning(db, change, "id")]
