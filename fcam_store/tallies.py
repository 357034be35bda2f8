"""Counts of what has happened to jobs, kept in the database so that the API sees all workers'."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, func, select, text

from fcam_store.store import Store
from fcam_store.tables import jobs, now, tallies, webhooks

DURATION_BOUNDS_S = (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10_000)
"""Stored rows refer to these by position: add at the end only."""

# Both databases spell an upsert this way, which SQLAlchemy offers only by dialect.
_ADD = text(
    "INSERT INTO tallies (event, reason, bucket, total, seconds) "
    "VALUES (:event, :reason, :bucket, :total, :seconds) "
    "ON CONFLICT (event, reason, bucket) DO UPDATE "
    "SET total = tallies.total + excluded.total, seconds = tallies.seconds + excluded.seconds"
)


@dataclass(frozen=True)
class Tally:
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
        db.execute(_ADD, vars(Tally(event, reason, bucket, len(members), sum(members))))


def read_tallies(store: Store) -> list[Tally]:
    with store.read() as db:
        return [Tally(*row) for row in db.execute(select(tallies))]


def read_backlog(store: Store) -> Backlog:
    queue = select(func.count(), now() - func.min(jobs.c.created_at))
    with store.read() as db:
        queued, age = db.execute(queue.where(jobs.c.status == "queued")).one()
        running = db.execute(select(func.count()).where(jobs.c.status == "running")).scalar_one()
        calls = db.execute(select(func.count()).select_from(webhooks)).scalar_one()
    return Backlog(queued, running, age or 0.0, calls)
