"""Looking up jobs. Every query names the owner, so another's job is simply not found."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Any

from sqlalchemy import bindparam, select, union_all

from fcam_store.errors import NotFound
from fcam_store.states import ENDED, Stage, Status
from fcam_store.store import Store
from fcam_store.tables import batches, jobs

NO_BATCH = "none"


@dataclass(frozen=True)
class JobRecord:
    seq: int
    id: str
    name: str | None
    status: Status
    stage: Stage | None
    progress: float
    attempts: int
    error_code: str | None
    error_message: str | None
    batch_id: str | None
    metadata: dict[str, Any]
    created_at: float
    started_at: float | None
    finished_at: float | None


_OWNED = select(*(jobs.c[field.name] for field in fields(JobRecord))).where(
    jobs.c.owner == bindparam("owner")
)
_ONE = _OWNED.where(jobs.c.id == bindparam("id"))
_STILL_OPEN = union_all(
    *(
        select(table.c.id).where(table.c.id.in_(bindparam("ids")), table.c.status.not_in(ENDED))
        for table in (jobs, batches)
    )
)


def get_job(store: Store, owner: str, job_id: str) -> JobRecord:
    with store.read() as db:
        row = db.execute(_ONE, {"owner": owner, "id": job_id}).first()
    if row is None:
        raise NotFound("There is no job with this id. It may have been deleted.")
    return JobRecord(*row)


def list_jobs(
    store: Store,
    owner: str,
    *,
    status: Status | None,
    batch_id: str | None,
    after: int | None,
    limit: int,
) -> list[JobRecord]:
    """Newest first, but one batch's jobs in the order of its neurons. `after` is a job's `seq`."""
    query = _OWNED.limit(limit)
    if status:
        query = query.where(jobs.c.status == status)
    if batch_id is not None:
        query = query.where(jobs.c.batch_id == (None if batch_id == NO_BATCH else batch_id))
    ascending = batch_id not in (None, NO_BATCH)
    query = query.order_by(jobs.c.seq if ascending else jobs.c.seq.desc())
    if after is not None:
        query = query.where(jobs.c.seq > after if ascending else jobs.c.seq < after)
    with store.read() as db:
        return [JobRecord(*row) for row in db.execute(query, {"owner": owner})]


def still_open(store: Store, ids: Collection[str]) -> set[str]:
    """Those of the job and batch ids that exist and have not ended."""
    with store.read() as db:
        return set(db.scalars(_STILL_OPEN, {"ids": list(ids)}))
