"""Submitting a job, following it and removing it."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from starlette.concurrency import run_in_threadpool

from fcam.schemas.jobs import Job, JobPage
from fcam.schemas.requests import JobRequest
from fcam_service.http.children import Children
from fcam_service.http.dependencies import IdempotencyKey, OwnedJob, Owner, Search, TheStore
from fcam_service.http.isolation import SMALL_JSON_BYTES, in_child_unless
from fcam_service.http.json_body import Body, JsonBody, body_schema
from fcam_service.http.problems import problems
from fcam_service.http.waiting import Wait
from fcam_service.intake.jobs import accept_job
from fcam_store import jobs, removal
from fcam_store.jobs import JobRecord, Page
from fcam_store.states import ENDED, Failure, Status
from fcam_store.store import Store

RESULTS = (
    "result",
    "action-potentials",
    "spikes",
    "pps",
    "calcium",
    "firing-rates",
    "calibration",
    "clusters",
    "diagnostics",
    "epochs",
    "trials",
    "responses",
    "report",
)

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])

_BODY = {"required": True, "content": {"application/json": {"schema": body_schema(JobRequest)}}}


@router.post(
    "",
    status_code=202,
    responses=problems(404, 409, 413, 429, 507),
    openapi_extra={"requestBody": _BODY},
)
@router.post("/", status_code=202, include_in_schema=False)
async def create_job(
    response: Response,
    store: TheStore,
    owner: Owner,
    wait: Wait,
    children: Children,
    body: JsonBody,
    key: IdempotencyKey = None,
) -> Job:
    """Submit one trace. Once this has answered 202, the job will end with a result or a reason."""
    if body.is_small:
        job = await run_in_threadpool(_accept, store, body, owner, key)
    else:
        job = await children.run(_accept, body, owner, key)
    response.headers["Location"] = _path(job)
    return await get_job(job, store, owner, wait)


def _page(
    owner: str,
    status: Status | None,
    batch_id: str | None,
    limit: int,
    cursor: str | None,
    search: str | None,
) -> Page:
    """One more than was asked for, which tells whether a next page exists."""
    return Page(owner, status, batch_id, int(cursor) if cursor else None, limit + 1, search)


def _is_short(store: Store, **asked: Any) -> bool:
    return jobs.page_bytes(store, _page(**asked)) <= SMALL_JSON_BYTES


@router.get("")
@router.get("/", include_in_schema=False)
@in_child_unless(_is_short)
def list_jobs(
    store: TheStore,
    owner: Owner,
    status: Status | None = None,
    batch_id: Annotated[
        str | None, Query(description="A batch's id, or `none` for the jobs outside any batch.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    cursor: Annotated[
        str | None, Query(pattern=r"^[0-9]{1,18}$", description="The last page's `next_cursor`.")
    ] = None,
    search: Search = None,
) -> JobPage:
    """Your jobs, newest first. The jobs of one batch come in the order of its neurons."""
    found = jobs.list_jobs(store, _page(owner, status, batch_id, limit, cursor, search))
    return JobPage(
        items=[describe(job) for job in found[:limit]],
        next_cursor=str(found[limit - 1].seq) if len(found) > limit else None,
    )


@router.get("/{id}", responses=problems(404))
async def get_job(job: OwnedJob, store: TheStore, owner: Owner, wait: Wait) -> Job:
    """The job's status and progress."""
    if wait.seconds and job.status not in ENDED:
        await wait.until_ended(job.id)
        job = await run_in_threadpool(jobs.get_job, store, owner, job.id)
    return describe(job)


@router.post("/{id}/cancel", responses=problems(404))
def cancel_job(job: OwnedJob, store: TheStore, owner: Owner) -> Job:
    """Stop a queued or running job. One that has ended stays as it is."""
    removal.cancel_job(store, job.id)
    return describe(jobs.get_job(store, owner, job.id))


@router.delete("/{id}", status_code=204, response_class=Response, responses=problems(404))
def delete_job(job: OwnedJob, store: TheStore) -> None:
    """Delete the job with its trace and its result, stopping it if need be."""
    removal.delete_job(store, job.id)


def _accept(store: Store, body: Body, owner: str, key: str | None) -> JobRecord:
    asked = body.parse(JobRequest, store.config)
    return jobs.get_job(store, owner, accept_job(store, asked, owner, key))


def describe(job: JobRecord) -> Job:
    path = _path(job)
    links = {"self": path, "cancel": f"{path}/cancel"}
    links |= {name.replace("-", "_"): f"{path}/{name}" for name in RESULTS}
    if job.batch_id:
        links["batch"] = f"/v1/batches/{job.batch_id}"
    error = Failure(job.error_code, job.error_message or "") if job.error_code else None
    # The record's times are seconds since 1970, which pydantic reads as UTC.
    return Job.model_validate(vars(job) | {"error": error, "links": links})


def _path(job: JobRecord) -> str:
    return f"/v1/jobs/{job.id}"
