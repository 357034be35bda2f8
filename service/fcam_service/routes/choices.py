"""Renaming, leaving neurons out, and taking any choice back."""

from hashlib import sha256
from typing import Any, get_args

from fastapi import APIRouter, Response
from starlette.concurrency import run_in_threadpool

from fcam.experiment.choice import left_out_of, selection_to_keep
from fcam.experiment.kept import kept_selection
from fcam.experiment.source import Choice
from fcam.schemas.batches import Batch
from fcam.schemas.choices import Choices, Renaming, StoredSelection
from fcam.schemas.jobs import Job
from fcam_engine.responses.options import Selection
from fcam_service.http.children import Children
from fcam_service.http.dependencies import OwnedJob, Owner, TheStore
from fcam_service.http.isolation import in_child
from fcam_service.http.json_body import Body, JsonBody
from fcam_service.http.problems import Refusal, problems
from fcam_service.routes.batch_status import status_of
from fcam_service.routes.batches import OwnedBatch
from fcam_service.routes.jobs import describe
from fcam_service.routes.responses import takes
from fcam_store.choices import rename, replace_choice
from fcam_store.jobs import get_job
from fcam_store.store import Store
from fcam_store.stored import Stored, StoredBatch, StoredJob
from fcam_store.trials import Subject

router = APIRouter(prefix="/v1", tags=["Choices"], responses=problems(404, 409))

_EMPTY: dict[str, Any] = {"status_code": 204, "response_class": Response}


@router.patch("/jobs/{id}", **takes(Renaming))
async def rename_job(
    job: OwnedJob, store: TheStore, owner: Owner, children: Children, body: JsonBody
) -> Job:
    """Give the job another name."""
    if job.batch_id:
        detail = "A neuron of a batch keeps the name that it has in the file. Rename the batch."
        raise Refusal(409, "part_of_batch", detail)
    await children.run(_rename, "job_id", job.id, body)
    return describe(await run_in_threadpool(get_job, store, owner, job.id))


@router.patch("/batches/{id}", response_model=Batch, **takes(Renaming))
async def rename_batch(
    batch: OwnedBatch, owner: Owner, children: Children, body: JsonBody
) -> Response:
    """Give the batch another name, which its report and the names of its exports then have."""
    await children.run(_rename, "batch_id", batch.id, body)
    return await status_of(children, owner, batch.id)


@router.get("/jobs/{id}/choices")
@in_child
def get_choices(job: OwnedJob, store: TheStore) -> Choices:
    """Which choices hold for the job: its own, or else its batch's."""
    return _marks(StoredJob(store, job))


@router.get("/batches/{id}/choices")
@in_child
def get_batch_choices(batch: OwnedBatch, store: TheStore) -> Choices:
    """Which choices are kept. Ask again to learn whether somebody has changed one."""
    return _marks(StoredBatch(store, batch))


@router.get("/batches/{id}/selection")
@in_child
def get_selection(batch: OwnedBatch, store: TheStore) -> StoredSelection:
    """The choice of neurons that is kept, and whom it leaves out."""
    return _selection(StoredBatch(store, batch))


@router.put("/batches/{id}/selection", **takes(Selection))
@in_child
def put_selection(batch: OwnedBatch, store: TheStore, body: JsonBody) -> StoredSelection:
    """Leave neurons out of every answer and export that does not choose for itself."""
    stored = StoredBatch(store, batch)
    stored.keep("selection", selection_to_keep(stored, body.parse(Selection, store.config)))
    return _selection(stored)


@router.delete("/batches/{id}/selection", **_EMPTY)
def delete_selection(batch: OwnedBatch, store: TheStore) -> None:
    """Bring every neuron back."""
    replace_choice(store, "batch_id", batch.id, "selection", None)


@router.delete("/jobs/{id}/trials", **_EMPTY)
def delete_trials(job: OwnedJob, store: TheStore) -> None:
    """Go back to the trials and windows that were sent with the job, or to its batch's."""
    replace_choice(store, "job_id", job.id, "trials", None)


@router.delete("/batches/{id}/trials", **_EMPTY)
def delete_batch_trials(batch: OwnedBatch, store: TheStore) -> None:
    """Go back to the trials and windows that were uploaded."""
    replace_choice(store, "batch_id", batch.id, "trials", None)


@router.delete("/jobs/{id}/behaviour", **_EMPTY)
def delete_behaviour(job: OwnedJob, store: TheStore) -> None:
    """Forget the job's own behaviour."""
    replace_choice(store, "job_id", job.id, "behaviour", None)


@router.delete("/batches/{id}/behaviour", **_EMPTY)
def delete_batch_behaviour(batch: OwnedBatch, store: TheStore) -> None:
    """Forget the behaviour."""
    replace_choice(store, "batch_id", batch.id, "behaviour", None)


def _rename(store: Store, subject: Subject, subject_id: str, body: Body) -> None:
    rename(store, subject, subject_id, body.parse(Renaming, store.config).name)


def _marks(stored: Stored) -> Choices:
    kept = {kind: stored.choice(kind) for kind in get_args(Choice)}
    return Choices(
        **{kind: sha256(each).hexdigest()[:16] if each else None for kind, each in kept.items()}
    )


def _selection(stored: Stored) -> StoredSelection:
    return StoredSelection(**dict(kept_selection(stored)), left_out=left_out_of(stored))
