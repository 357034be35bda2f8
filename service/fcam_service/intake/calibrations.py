"""The calibration of stored work: as an answer, and in place of the id that a request gives."""

from contextlib import suppress
from typing import TypeVar

from fcam.experiment.calibration import calibration_in, calibrations
from fcam.fits.results import SUMMARY
from fcam.recordings.readers.contents import listed
from fcam.schemas.calibration import NONE, SHARED, BatchCalibration
from fcam.schemas.requests import Submission
from fcam_engine import InputError
from fcam_engine.cell import Calibration
from fcam_service.http.problems import Refusal
from fcam_store.batches import BatchRecord, get_batch
from fcam_store.errors import NotFound
from fcam_store.jobs import JobRecord, get_job
from fcam_store.results import read_part
from fcam_store.states import ENDED
from fcam_store.store import Store
from fcam_store.stored import StoredBatch

Asked = TypeVar("Asked", bound=Submission)


def of_job(store: Store, job: JobRecord) -> Calibration:
    if job.status != "succeeded":
        raise _not_there("job", job.id, job.status)
    return calibration_in(read_part(store, job.id, SUMMARY))


def of_batch(store: Store, batch: BatchRecord) -> BatchCalibration:
    """Only once it has ended: a part of it would leave the other neurons without one."""
    if batch.status != "succeeded":
        raise _not_there("batch", batch.id, batch.status)
    if not batch.counts.get("succeeded"):
        raise NotFound("The batch's fitted neurons have been deleted, with their calibration.")
    return calibrations(StoredBatch(store, batch))


def resolved(store: Store, owner: str, asked: Asked) -> Asked:
    """With a copy of the calibration that an id names, so that the earlier work is free to go."""
    given = asked.calibration
    if not isinstance(given, str) or given in (SHARED, NONE):
        return asked
    return asked.model_copy(update={"calibration": _named_by(store, owner, given)})


def for_one_trace(asked: Asked, name: str | None) -> Asked:
    """A job's name is a free label, so it has to match only where there is a choice."""
    given = asked.calibration
    if given == SHARED:
        raise InputError(
            "/calibration",
            "One trace has no other neurons to share with. Send the recording as a batch, or give "
            "an earlier job's calibration.",
        )
    if not isinstance(given, BatchCalibration):
        return asked
    cells = given.by_name()
    own = given.neurons[0].unnamed() if len(cells) == 1 else cells.get(name or "")
    if own is None:
        raise InputError(
            "/calibration",
            f"The calibration is of several neurons: {listed(cells)}. Give this job the `name` of "
            "one of them.",
        )
    return asked.model_copy(update={"calibration": own})


def _named_by(store: Store, owner: str, id: str) -> Calibration | BatchCalibration:
    with suppress(NotFound):
        return of_job(store, get_job(store, owner, id))
    try:
        batch = get_batch(store, owner, id)
    except NotFound:
        raise NotFound(
            "The `calibration` is the id of none of your jobs or batches. It may have been "
            'deleted. Give an id, the whole answer of GET /calibration, or "shared".'
        ) from None
    return of_batch(store, batch)


def _not_there(kind: str, id: str, status: str) -> Refusal:
    if status in ENDED:
        return Refusal(409, f"job_{status}", f"The {kind} {id} has no calibration: it is {status}.")
    detail = f"The {kind} {id} is {status} and has no calibration yet. Wait until it has succeeded."
    return Refusal(409, "not_finished", detail)
