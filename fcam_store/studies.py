"""Taking in a study, looking it up and removing it. Another owner's is simply not found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from fcam.fits import codec
from fcam_store import removal
from fcam_store.errors import NotFound
from fcam_store.queue_order import QUEUED_IN_ORDER, current_turn
from fcam_store.sharing import FINAL, SURVEY, SURVEY_SHARE
from fcam_store.states import ENDED, Status
from fcam_store.store import Store
from fcam_store.submission import SubmissionDetails
from fcam_store.tables import batches, jobs, now, studies, study_parts
from fcam_store.workers import count_slots

if TYPE_CHECKING:  # They load the readers, which a worker that meets no study can spare.
    from fcam.studies.contents import Plan, StudyContents

_RECORD = select(
    *(studies.c[name] for name in ("seq", "id", "name", "metadata", "status")),
    *(studies.c.created_at, studies.c.finished_at),
)


@dataclass(frozen=True)
class StudyRecord:
    seq: int
    id: str
    name: str | None
    metadata: dict[str, Any]
    status: Status
    created_at: float
    finished_at: float | None


def submit_study(
    store: Store, details: SubmissionDetails, study_id: str, plan: "Plan", keys: Mapping[str, str]
) -> None:
    """Start the batches that were stored for it. `keys` name their contents, by id and in order."""
    with store.write() as db:
        study = {"id": study_id, "status": "queued", "plan": codec.pack_document(plan)}
        db.execute(insert(studies), details.columns() | study)
        turn = current_turn(db)
        for position, (batch_id, key) in enumerate(keys.items()):
            part = {"batch_id": batch_id, "study_id": study_id, "position": position, "key": key}
            db.execute(insert(study_parts), part)
            _copy_surveys(db, batch_id)
            unsurveyed = update(jobs).where(jobs.c.batch_id == batch_id, jobs.c.phase == SURVEY)
            # One turn after another, so that a study gets no more of the workers than a batch.
            turn += db.execute(unsurveyed.values(turn=turn + jobs.c.position)).rowcount
        first = db.scalars(QUEUED_IN_ORDER.limit(max(count_slots(db), 1))).all()
    store.queue.publish(first)


def twin_of(db: Connection, batch_id: str) -> str | None:
    """The owner's latest batch of the same recording that another study has fitted."""
    own = select(study_parts.c.key, studies.c.owner).join(studies)
    if (part := db.execute(own.where(study_parts.c.batch_id == batch_id)).first()) is None:
        return None
    twins = select(batches.c.id).join(study_parts, study_parts.c.batch_id == batches.c.id)
    same = (study_parts.c.key == part.key) & (batches.c.owner == part.owner)
    found = twins.where(same, batches.c.status == "succeeded").order_by(batches.c.seq.desc())
    return db.scalar(found.limit(1))


def _copy_surveys(db: Connection, batch_id: str) -> None:
    if (twin := twin_of(db, batch_id)) is None:
        return
    made = select(jobs.c.position, jobs.c.survey).where(jobs.c.batch_id == twin)
    if rows := [{"at": at, "found": survey} for at, survey in db.execute(made) if survey]:
        same = update(jobs).where(jobs.c.batch_id == batch_id, jobs.c.position == bindparam("at"))
        db.execute(same.values(survey=bindparam("found"), phase=FINAL), rows)


def get_study(store: Store, owner: str, study_id: str) -> StudyRecord:
    with store.read() as db:
        row = db.execute(_RECORD.where(studies.c.owner == owner, studies.c.id == study_id)).first()
    if row is None:
        raise _not_found()
    return StudyRecord(**row._mapping)


def list_studies(store: Store, owner: str, *, after: int | None, limit: int) -> list[StudyRecord]:
    """Newest first. `after` is a study's `seq`."""
    query = _RECORD.where(studies.c.owner == owner).order_by(studies.c.seq.desc()).limit(limit)
    with store.read() as db:
        rows = db.execute(query if after is None else query.where(studies.c.seq < after))
        return [StudyRecord(**row._mapping) for row in rows]


def batch_ids(store: Store, study_id: str) -> list[str]:
    """In the order of the design. A batch may have been deleted since."""
    own = select(study_parts.c.batch_id).where(study_parts.c.study_id == study_id)
    with store.read() as db:
        return list(db.scalars(own.order_by(study_parts.c.position)))


def progress_of(store: Store, study_id: str) -> tuple[dict[str, int], float]:
    """Its jobs by status, and the share of their work that is done."""
    own = select(jobs.c.status, jobs.c.phase, func.count()).join(batches)
    with store.read() as db:
        query = own.where(batches.c.study_id == study_id).group_by(jobs.c.status, jobs.c.phase)
        rows = db.execute(query).all()
    counts = {status: sum(n for own, _, n in rows if own == status) for status, _, _ in rows}
    done = sum(
        n * (status in ENDED or SURVEY_SHARE * (phase != SURVEY)) for status, phase, n in rows
    )
    return counts, done / max(sum(counts.values()), 1)


def read_plan(store: Store, study_id: str) -> "Plan":
    from fcam.studies.contents import Plan

    with store.read() as db:
        packed = db.scalar(select(studies.c.plan).where(studies.c.id == study_id))
    if packed is None:
        raise _not_found()
    return codec.unpack_document(Plan, packed)


def read_contents(store: Store, study_id: str) -> "StudyContents":
    from fcam.studies.contents import StudyContents
    from fcam.studies.measures import Measured, lost

    own = select(study_parts.c.measured).where(study_parts.c.study_id == study_id)
    with store.read() as db:
        packed = db.scalars(own.order_by(study_parts.c.position)).all()
    measured = [
        codec.unpack_document(Measured, each) if each else lost("It was canceled.")
        for each in packed
    ]
    return StudyContents(read_plan(store, study_id), measured)


def end_study(store: Store, study_id: str, status: Status) -> None:
    still_open = update(studies).where(studies.c.id == study_id, studies.c.finished_at.is_(None))
    with store.write() as db:
        db.execute(still_open.values(status=status, finished_at=now()))


def cancel_study(store: Store, study_id: str) -> None:
    """The study ends first, or a worker would finish it with what is left."""
    end_study(store, study_id, "canceled")
    for batch_id in batch_ids(store, study_id):
        removal.cancel_batch(store, batch_id)


def delete_study(store: Store, study_id: str) -> None:
    """With the batches that were stored for it, even if it never started."""
    removal.commit_deletions(store, delete(studies).where(studies.c.id == study_id))
    with store.read() as db:
        own = db.scalars(select(batches.c.id).where(batches.c.study_id == study_id)).all()
    for batch_id in own:
        removal.delete_batch(store, batch_id)


def delete_stale(store: Store, age_s: float | None) -> None:
    """Those that ended more than `age_s` ago, and what an interrupted request left long ago."""
    abandoned = select(batches.c.study_id).where(
        batches.c.study_id.is_not(None),
        ~select(studies.c.id).where(studies.c.id == batches.c.study_id).exists(),
        batches.c.created_at < now() - removal.ORPHAN_AGE_S,
    )
    with store.read() as db:
        stale = set(db.scalars(abandoned))
        if age_s:
            stale.update(
                db.scalars(select(studies.c.id).where(studies.c.finished_at < now() - age_s))
            )
    for study_id in stale:
        delete_study(store, study_id)


def _not_found() -> NotFound:
    return NotFound("There is no study with this id. It may have been deleted.")
