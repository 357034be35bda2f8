"""Fitting stored traces again, with no upload."""

from fastapi import APIRouter, Response
from starlette.concurrency import run_in_threadpool

from fcam.schemas.batches import Batch
from fcam.schemas.jobs import Job
from fcam.schemas.responses import BatchRefitRequest, RefitRequest
from fcam_service.http.children import Children
from fcam_service.http.dependencies import IdempotencyKey, OwnedJob, Owner, TheStore
from fcam_service.http.json_body import JsonBody
from fcam_service.http.problems import problems
from fcam_service.http.waiting import Wait
from fcam_service.intake import refits
from fcam_service.routes.batch_status import status_of
from fcam_service.routes.batches import OwnedBatch
from fcam_service.routes.jobs import get_job
from fcam_service.routes.responses import takes
from fcam_store import jobs

router = APIRouter(prefix="/v1", responses=problems(404, 409, 429))


@router.post("/jobs/{id}/refit", status_code=202, tags=["Jobs"], **takes(RefitRequest))
async def refit_job(
    job: OwnedJob,
    response: Response,
    store: TheStore,
    owner: Owner,
    wait: Wait,
    children: Children,
    body: JsonBody,
    key: IdempotencyKey = None,
) -> Job:
    """A new job from this one's trace, with other settings or labels. This one stays as it is."""
    new_id = await children.run(refits.refit_job, job, body, owner, key)
    response.headers["Location"] = f"/v1/jobs/{new_id}"
    return await get_job(
        await run_in_threadpool(jobs.get_job, store, owner, new_id), store, owner, wait
    )


@router.post(
    "/batches/{id}/refit",
    status_code=202,
    response_model=Batch,
    tags=["Batches"],
    **takes(BatchRefitRequest),
)
async def refit_batch(
    batch: OwnedBatch,
    owner: Owner,
    wait: Wait,
    children: Children,
    body: JsonBody,
    key: IdempotencyKey = None,
) -> Response:
    """A new batch from this one's traces, with other settings, labels or neurons."""
    new_id = await children.run(refits.refit_batch, batch, body, owner, key)
    return await status_of(children, owner, new_id, wait, new=True)
