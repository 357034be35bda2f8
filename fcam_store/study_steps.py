"""How a study goes on. Its jobs are surveyed as in `sharing`, but wait for the whole study.

Then each gets its calibration, and each batch that ends is measured. Every step is a commit that
any worker can make, and make again. A lease on a part only spares the others the same work.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from pydantic import TypeAdapter
from sqlalchemy import Connection, insert, literal, select, update

from fcam.fits import codec
from fcam.fits.inputs import recalibrated
from fcam.fits.sharing import Survey
from fcam.studies.calibrating import Calibrations
from fcam_store import studies as stored
from fcam_store.end_of_job import end_jobs
from fcam_store.queue_order import current_turn
from fcam_store.sharing import IS_WAITING, SURVEY
from fcam_store.store import Store
from fcam_store.tables import batches, inputs, jobs, now, results, studies, study_parts

if TYPE_CHECKING:
    from fcam.studies.measures import Measured

_IS_OPEN = jobs.c.status.in_(("queued", "running"))


@dataclass(frozen=True)
class Part:
    batch_id: str
    position: int
    deaths: int
    """Of the processes that tried to measure it."""


def open_studies(store: Store) -> list[tuple[str, str]]:
    """The id and the owner of each, oldest first."""
    query = select(studies.c.id, studies.c.owner).where(studies.c.finished_at.is_(None))
    with store.read() as db:
        return [(id, owner) for id, owner in db.execute(query.order_by(studies.c.seq))]


def release(store: Store, study_id: str) -> None:
    """Once no survey is open, give each waiting job its calibration and a turn."""
    own = select(jobs.c.batch_id).join(batches).where(batches.c.study_id == study_id)
    with store.read() as db:
        if db.scalar(own.where(_IS_OPEN, jobs.c.phase == SURVEY).limit(1)):
            return
        waiting = set(db.scalars(own.where(IS_WAITING).distinct()))
        turn = current_turn(db)
    calibrations = None
    for part in _taken(store, study_id, waiting):
        if calibrations is None:
            cells = stored.read_plan(store, study_id).cells.names
            surveys = (_surveys(store, each) for each in stored.batch_ids(store, study_id))
            calibrations = Calibrations(cells, surveys)
        _release(store, part, calibrations, turn + sum(map(len, cells[: part.position])))
        _change(store, part, taken_until=0)


def to_measure(store: Store, study_id: str) -> Iterator[Part]:
    """Those whose batch has ended or is gone."""
    running = select(batches.c.id).where(
        batches.c.id == study_parts.c.batch_id, batches.c.finished_at.is_(None)
    )
    due = select(study_parts.c.batch_id).where(
        study_parts.c.study_id == study_id, study_parts.c.measured.is_(None), ~running.exists()
    )
    with store.read() as db:
        batch_ids = set(db.scalars(due))
    return _taken(store, study_id, batch_ids)


def keep_measured(store: Store, part: Part, measured: "Measured") -> None:
    _change(
        store, part, measured=codec.pack_document(TypeAdapter(type(measured)).dump_python(measured))
    )


def note_death(store: Store, part: Part) -> None:
    _change(store, part, deaths=part.deaths + 1, taken_until=0)


def end_if_measured(store: Store, study_id: str) -> None:
    unmeasured = (study_parts.c.study_id == study_id) & study_parts.c.measured.is_(None)
    with store.read() as db:
        if db.scalar(select(study_parts.c.batch_id).where(unmeasured).limit(1)):
            return
    fitted = any(each.neurons for each in stored.read_contents(store, study_id).recordings)
    stored.end_study(store, study_id, "succeeded" if fitted else "failed")


def _taken(store: Store, study_id: str, batch_ids: set[str]) -> Iterator[Part]:
    """One at a time, and only those that no other worker has."""
    for batch_id in filter(
        batch_ids.__contains__, stored.batch_ids(store, study_id) if batch_ids else ()
    ):
        own = study_parts.c.batch_id == batch_id
        free = own & (study_parts.c.taken_until < now()) & study_parts.c.measured.is_(None)
        lease = update(study_parts).where(free).values(taken_until=now() + store.config.lease_s)
        facts = select(study_parts.c.batch_id, study_parts.c.position, study_parts.c.deaths)
        with store.write() as db:
            row = db.execute(facts.where(own)).one() if db.execute(lease).rowcount else None
        if row:
            yield Part(*row)


def _change(store: Store, part: Part, **values: object) -> None:
    unmeasured = (study_parts.c.batch_id == part.batch_id) & study_parts.c.measured.is_(None)
    with store.write() as db:
        db.execute(update(study_parts).where(unmeasured).values(values))


def _surveys(store: Store, batch_id: str) -> dict[int, Survey]:
    own = select(jobs.c.position, jobs.c.survey).where(jobs.c.batch_id == batch_id)
    with store.read() as db:
        rows = db.execute(own.order_by(jobs.c.position)).all()
    return {position: Survey.model_validate_json(survey) for position, survey in rows if survey}


def _release(store: Store, part: Part, calibrations: Calibrations, turn: int) -> None:
    """A commit for each job, which holds one lock and so cannot deadlock with a cancellation."""
    described = select(jobs.c.id, jobs.c.position, inputs.c.description).join_from(
        jobs, inputs, jobs.c.id == inputs.c.job_id
    )
    with store.read() as db:
        waiting = db.execute(described.where(jobs.c.batch_id == part.batch_id, IS_WAITING)).all()
        of_twin = (jobs.c.batch_id == (stored.twin_of(db, part.batch_id) or ""),)
        fitted = db.execute(described.where(*of_twin, jobs.c.status == "succeeded")).all()
    earlier = {(position, description): job_id for job_id, position, description in fitted}
    for job_id, position, before in waiting:
        after = recalibrated(before, partial(calibrations.of, part.position, position))
        own = jobs.c.id == job_id
        go_on = update(jobs).where(own, IS_WAITING).values(phase=None, turn=turn + position)
        with store.write() as db:
            if not db.execute(go_on).rowcount:
                continue
            db.execute(update(inputs).where(inputs.c.job_id == job_id).values(description=after))
            if _copied(db, earlier.get((position, after)), job_id):
                end_jobs(db, own, "succeeded")
                continue
        store.queue.publish([job_id])


def _copied(db: Connection, earlier: str | None, job_id: str) -> bool:
    """Whether an earlier job's result could be taken over."""
    if earlier is None:
        return False
    columns = [column for column in results.c if column.name != "job_id"]
    source = select(literal(job_id), *columns).where(results.c.job_id == earlier)
    db.execute(insert(results).from_select([results.c.job_id, *columns], source))
    return bool(db.scalar(select(results.c.job_id).where(results.c.job_id == job_id)))
