"""Counts of what has happened to jobs, kept in the database so that the API sees all workers'."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Select, delete, func, insert, select

from fcam_store.store import Store
from fcam_store.tables import job_counts, jobs, now, webhooks

DURATION_BOUNDS_S = (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10_000)
"""Stored rows refer to these by position: add at the end only."""

FOLD_ABOVE_ROWS = 500

_ADD = insert(job_counts).inline()
_KIND = job_counts.c["event", "reason", "bucket"]


@dataclass(frozen=True)
class JobCount:
    event: str
    """The status in which jobs ended, or `retried`."""
    reason: str
    bucket: int
    """The first of DURATION_BOUNDS_S that these jobs did not exceed."""
    total: int
    seconds: float


@dataclass(frozen=True)
class Backlog:
    queued: int
    running: int
    oldest_queued_s: float
    webhooks: int


def record(db: Connection, event: str, reason: str, durations: Sequence[float]) -> None:
    buckets = defaultdict(list)
    for seconds in sorted(durations):
        buckets[bisect_left(DURATION_BOUNDS_S, seconds)].append(seconds)
    for bucket, members in buckets.items():
        count = JobCount(event, reason, bucket, len(members), sum(members))
        db.execute(_ADD, vars(count))


def read_counts(store: Store) -> list[JobCount]:
    sums = (func.sum(job_counts.c.total).label("n"), func.sum(job_counts.c.seconds).label("s"))
    with store.read() as db:
        rows = db.execute(select(*_KIND, *sums).group_by(*_KIND)).all()
    return [JobCount(row.event, row.reason, row.bucket, int(row.n), row.s) for row in rows]


def fold(store: Store) -> None:
    """Replace many rows by their sums. Rows that another worker is folding are left to it."""
    with store.read() as db:
        if db.execute(select(func.count(job_counts.c.seq))).scalar_one() <= FOLD_ABOVE_ROWS:
            return
    some = select(job_counts).order_by(job_counts.c.seq.desc()).limit(FOLD_ABOVE_ROWS)
    while _fold_some(store, some.with_for_update(skip_locked=True)):
        pass


def _fold_some(store: Store, some: Select[*tuple[Any, ...]]) -> bool:
    """True if it made a difference, and more rows may be left."""
    with store.write() as db:
        rows = db.execute(some).all()
        by_kind = defaultdict(list)
        for row in rows:
            by_kind[row.event, row.reason, row.bucket].append(row)
        db.execute(delete(job_counts).where(job_counts.c.seq.in_([row.seq for row in rows])))
        for kind, members in by_kind.items():
            total, seconds = sum(row.total for row in members), sum(row.seconds for row in members)
            db.execute(_ADD, vars(JobCount(*kind, total, seconds)))
    return len(by_kind) < len(rows) == FOLD_ABOVE_ROWS


def read_backlog(store: Store) -> Backlog:
    queue = select(func.count(), now() - func.min(jobs.c.created_at))
    with store.read() as db:
        queued, age = db.execute(queue.where(jobs.c.status == "queued")).one()
        running = db.execute(select(func.count()).where(jobs.c.status == "running")).scalar_one()
        calls = db.execute(select(func.count()).select_from(webhooks)).scalar_one()
    return Backlog(queued, running, age or 0.0, calls)
