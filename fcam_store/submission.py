"""Taking in a job or a batch: commit it, then wake the workers."""

import hashlib
import logging
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, Table, func, insert, select
from sqlalchemy.exc import IntegrityError

from fcam.fits.inputs import JobInput, pack_input
from fcam_engine.responses.options import Schedule
from fcam_store.choices import insert_choice
from fcam_store.errors import KeyReused, QueueFull
from fcam_store.queue_order import FIRST, WAITING, current_turn
from fcam_store.removal import delete_orphans
from fcam_store.sharing import SURVEY
from fcam_store.store import UNAVAILABLE, Store
from fcam_store.tables import batches, inputs, jobs, studies
from fcam_store.trials import Subject, insert_schedule
from fcam_store.workers import count_slots

STAGED_BYTES = 8 * 2**20

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Refit:
    """What a refit keeps of the job or the batch that it came from."""

    of: str
    changes: dict[str, str]
    behaviour: bytes | None


@dataclass(frozen=True)
class SubmissionDetails:
    """Who submits a job or a batch, and what they want to have kept with it."""

    owner: str
    name: str | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    webhook_url: str | None = None
    idempotency_key: str | None = None
    fingerprint: str | None = None
    """Tells a retry from another request with the same key. See `fingerprint`."""
    refit: Refit | None = None

    def columns(self) -> dict[str, Any]:
        row = dict(vars(self))
        if refit := row.pop("refit"):
            row |= {"refit_of": refit.of, "refit_changes": refit.changes}
        return row


def fingerprint(*parts: bytes | memoryview) -> str:
    """A digest of everything in a request that matters."""
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


def submit_job(
    store: Store, details: SubmissionDetails, job: JobInput, schedule: Schedule | None = None
) -> str:
    """Queue one job and return its id, or the id that an earlier try with this key was given."""
    if earlier := earlier_job(store, details):
        return earlier
    job_id, packed = _new_id(), pack_input(job)
    store.require_room(packed)
    try:
        with store.write() as db:
            db.execute(insert(jobs), {**_queued(job_id, details), "turn": FIRST})
            _check_room(store, db)
            db.execute(insert(inputs), {"job_id": job_id, **packed})
            if schedule:
                insert_schedule(db, "job_id", job_id, schedule)
            _inherit(db, "job_id", job_id, details.refit)
    except IntegrityError:
        if earlier := earlier_job(store, details):
            return earlier
        raise
    log.info("Job accepted.", extra={"job_id": job_id, "owner": details.owner})
    store.queue.publish([job_id])
    return job_id


def earlier_job(store: Store, details: SubmissionDetails) -> str | None:
    """The job that this key has already made."""
    return _earlier(store, jobs, details)


def earlier_batch(store: Store, details: SubmissionDetails) -> str | None:
    """The batch that this key has already made. Asking first saves reading the files again."""
    return _earlier(store, batches, details)


def earlier_study(store: Store, details: SubmissionDetails) -> str | None:
    return _earlier(store, studies, details)


def submit_batch(
    store: Store,
    details: SubmissionDetails,
    neurons: Iterable[tuple[str, JobInput]],
    intake: object,
    schedule: Schedule | None = None,
    *,
    shared: bool = False,
    study_id: str | None = None,
) -> str:
    """Queue a job for each (name, input), all or none, and return the batch's id.

    Inputs are stored as `neurons` yields them, in short transactions, so neither memory nor the
    database's lock is held for the whole recording. The jobs then appear in a single commit.
    `intake` is kept with the batch as JSON. With `shared`, the neurons share a calibration.
    The jobs of a study wait until that starts them.
    """
    if earlier := earlier_batch(store, details):
        return earlier
    with store.read() as db:
        _check_room(store, db, arriving=1)
    batch_id = _new_id()
    names: dict[str, str] = {}
    try:
        for rows in _packed_chunks(neurons, names):
            store.require_room(*rows)
            with store.write() as db:
                db.execute(insert(inputs), rows)
        if not names:
            raise ValueError("A batch needs at least one neuron.")
        with store.write() as db:
            _insert_batch(db, batch_id, details, names, intake, shared, study_id)
            if schedule:
                insert_schedule(db, "batch_id", batch_id, schedule)
            _inherit(db, "batch_id", batch_id, details.refit)
            _check_room(store, db, own=len(names))
            slots = count_slots(db)
    except Exception as error:
        with suppress(*UNAVAILABLE):  # what stays behind is swept up later
            delete_orphans(store, list(names))
        if isinstance(error, IntegrityError) and (earlier := earlier_batch(store, details)):
            return earlier
        raise
    log.info("Batch accepted.", extra={"batch_id": batch_id, "owner": details.owner})
    # A worker that is awake goes on to the next job by itself, so one message a slot is enough.
    store.queue.publish(list(names)[: max(slots, 1)])
    return batch_id


def _packed_chunks(
    neurons: Iterable[tuple[str, JobInput]], names: dict[str, str]
) -> Iterator[list[dict[str, Any]]]:
    """Rows of `inputs`, some megabytes at a time. Each neuron's new id is entered in `names`."""
    rows: list[dict[str, Any]] = []
    size = 0
    for name, job in neurons:
        job_id = _new_id()
        names[job_id] = name
        rows.append({"job_id": job_id, **pack_input(job)})
        size += len(rows[-1]["traces"]) + len(rows[-1]["labels"])
        if size >= STAGED_BYTES:
            yield rows
            rows, size = [], 0
    if rows:
        yield rows


def _insert_batch(
    db: Connection,
    batch_id: str,
    details: SubmissionDetails,
    names: dict[str, str],
    intake: object,
    shared: bool,
    study_id: str | None,
) -> None:
    batch = {**_queued(batch_id, details), "n_jobs": len(names), "intake": intake}
    db.execute(insert(batches), batch | {"study_id": study_id})
    turn, phase = current_turn(db), SURVEY if shared or study_id else None
    rows = [
        _queued(job_id, SubmissionDetails(details.owner, name))
        | {"batch_id": batch_id, "position": position, "phase": phase}
        | {"turn": WAITING if study_id else turn + position}
        for position, (job_id, name) in enumerate(names.items())
    ]
    db.execute(insert(jobs), rows)


def _earlier(store: Store, table: Table, details: SubmissionDetails) -> str | None:
    if details.idempotency_key is None:
        return None
    query = select(table.c.id, table.c.fingerprint).where(
        table.c.owner == details.owner, table.c.idempotency_key == details.idempotency_key
    )
    with store.read() as db:
        row = db.execute(query).first()
    if row and row.fingerprint != details.fingerprint:
        raise KeyReused(
            "This Idempotency-Key has been used for a different request. Send the same request "
            "to get its answer again, or use a new key."
        )
    return row.id if row else None


def _check_room(store: Store, db: Connection, *, own: int = 1, arriving: int = 0) -> None:
    """Refuse a queue that is over its limit, unless it holds only the caller's `own` jobs."""
    limit = store.config.max_queued_jobs
    queued = db.execute(select(func.count()).where(jobs.c.status == "queued")).scalar_one()
    if queued + arriving > max(limit, own):
        raise QueueFull(
            f"The queue holds at most {limit} jobs and has no room for this request. Nothing was "
            "created. Send it again when some jobs have finished."
        )


def _queued(new_id: str, details: SubmissionDetails) -> dict[str, Any]:
    return {"id": new_id, "status": "queued", **details.columns()}


def _inherit(db: Connection, subject: Subject, new_id: str, refit: Refit | None) -> None:
    if refit and refit.behaviour:
        insert_choice(db, subject, new_id, "behaviour", refit.behaviour)


def _new_id() -> str:
    return str(uuid.uuid4())
