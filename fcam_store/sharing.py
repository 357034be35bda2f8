"""A batch whose neurons share a calibration. Each of its jobs runs twice.

    phase SURVEY -> phase FINAL, turn WAITING, with its `survey` -> a turn of its own -> its end

Once no survey is open, those of the waiting jobs are pooled into the batch's `pools`, and the jobs
get their turns. Each step is a commit that any worker can make, and make again.
"""

from pydantic import TypeAdapter
from sqlalchemy import Connection, case, select, update

from fcam.fits.sharing import Pools, Survey, pools_of
from fcam_store.queue_order import QUEUED_IN_ORDER, WAITING, current_turn
from fcam_store.store import Store
from fcam_store.tables import batches, jobs
from fcam_store.workers import count_slots

SURVEY, FINAL = "survey", "final"
SURVEY_SHARE = 0.25
"""Of a job's progress."""
PROGRESS_KEPT = case((jobs.c.phase == FINAL, SURVEY_SHARE), else_=0.0)
"""By a job that has to start again."""

_POOLS: TypeAdapter[Pools] = TypeAdapter(Pools)
IS_WAITING = (jobs.c.status == "queued") & (jobs.c.turn == WAITING)


def progress_of(phase: str | None, fraction: float) -> float:
    """Of the whole job, when this fraction of the phase is done."""
    if phase == SURVEY:
        return SURVEY_SHARE * fraction
    return SURVEY_SHARE + (1 - SURVEY_SHARE) * fraction if phase == FINAL else fraction


def is_shared(store: Store, batch_id: str) -> bool:
    with store.read() as db:
        return bool(db.scalar(select(jobs.c.phase).where(jobs.c.batch_id == batch_id).limit(1)))


def read_pools(store: Store, batch_id: str) -> Pools:
    with store.read() as db:
        return pools_in(db, batch_id)


def pools_in(db: Connection, batch_id: str) -> Pools:
    kept = db.scalar(select(batches.c.pools).where(batches.c.id == batch_id))
    return _POOLS.validate_python(kept or {})


def release_surveyed(store: Store, batch_id: str | None = None) -> None:
    """Let the jobs go on whose batch has no survey open: this batch's, or by default any's.

    A batch's last survey can also be canceled, deleted or lost, which only a reconciler sees. A
    study's batches wait for one another: see `study_steps`.
    """
    with store.read() as db:
        waiting = select(jobs.c.batch_id).where(IS_WAITING)
        own = batches.c.id == batch_id if batch_id else batches.c.id.in_(waiting)
        batch_ids = db.scalars(select(batches.c.id).where(own, batches.c.study_id.is_(None))).all()
        surveyed = [each for each in batch_ids if not _is_surveying(db, each)]
    for each in surveyed:
        _release(store, each)


def _is_surveying(db: Connection, batch_id: str) -> bool:
    is_open = jobs.c.status.in_(("queued", "running")) & (jobs.c.phase == SURVEY)
    return bool(db.scalar(select(jobs.c.id).where(jobs.c.batch_id == batch_id, is_open).limit(1)))


def _release(store: Store, batch_id: str) -> None:
    ours = (jobs.c.batch_id == batch_id) & IS_WAITING
    with store.read() as db:
        surveys = db.scalars(select(jobs.c.survey).where(ours).order_by(jobs.c.position)).all()
    pools = pools_of([Survey.model_validate_json(each) for each in surveys if each])
    # Only the first pools stand, and those are of every survey, since no job has gone on before.
    unpooled = update(batches).where(batches.c.id == batch_id, batches.c.pools.is_(None))
    with store.write() as db:
        db.execute(unpooled.values(pools=_POOLS.dump_python(pools, mode="json")))
    # Waiting for a locked job, or holding the batch meanwhile, could deadlock with a cancellation.
    free = select(jobs.c.id).where(ours).with_for_update(skip_locked=True).correlate(None)
    with store.write() as db:
        turn = current_turn(db) + jobs.c.position
        db.execute(update(jobs).where(jobs.c.id.in_(free)).values(turn=turn, survey=None))
        first = db.scalars(QUEUED_IN_ORDER.limit(count_slots(db))).all()
    store.queue.publish(first)
