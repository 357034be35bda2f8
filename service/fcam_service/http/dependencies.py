"""What routes ask for by annotation: the store, the caller, and the caller's job."""

import secrets
from typing import Annotated

from fastapi import Depends, Header, Path, Query, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.concurrency import run_in_threadpool

from fcam_service.http.problems import Refusal
from fcam_store import keys
from fcam_store.jobs import JobRecord, get_job
from fcam_store.store import Store

_bearer = HTTPBearer(
    auto_error=False,
    scheme_name="ApiKey",
    description="A key from `fcam keys create`. A service on loopback needs none.",
)


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


TheStore = Annotated[Store, Depends(_store)]


async def _owner(
    request: Request,
    store: TheStore,
    credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> str:
    if credentials is None and not store.config.require_keys:
        return keys.LOCAL_OWNER
    if credentials is None:
        detail = "This service needs an API key. Send it as `Authorization: Bearer KEY`."
    elif _is_own_key(request, credentials.credentials):
        return keys.LOCAL_OWNER
    elif owner := await run_in_threadpool(keys.owner_of, store, credentials.credentials):
        return owner
    else:
        detail = "This API key is unknown or has been revoked. Ask the operator for a new one."
    raise Refusal(401, "unauthorized", detail, headers={"WWW-Authenticate": "Bearer"})


def _is_own_key(request: Request, key: str) -> bool:
    own_key: str | None = request.app.state.own_key
    return own_key is not None and secrets.compare_digest(key.encode(), own_key.encode())


Owner = Annotated[str, Depends(_owner)]
authenticated = Depends(_owner)

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Makes a retry safe: the same key and request give the same answer.",
    ),
]

Search = Annotated[
    str | None, Query(max_length=500, description="Only those with this text in their name.")
]


def _owned_job(store: TheStore, owner: Owner, id: Annotated[str, Path()]) -> JobRecord:
    return get_job(store, owner, id)


OwnedJob = Annotated[JobRecord, Depends(_owned_job)]


async def _succeeded_job(job: OwnedJob) -> JobRecord:
    match job.status:
        case "succeeded":
            return job
        case "failed":
            raise Refusal(409, "job_failed", f"The job failed: {job.error_message}")
        case "canceled":
            raise Refusal(409, "job_canceled", "The job was canceled, so it has no result.")
    raise Refusal(
        409,
        "not_finished",
        f"The job is {job.status} and has no result yet. Wait for it: GET /v1/jobs/{job.id} with "
        "the header `Prefer: wait=60`.",
    )


SucceededJob = Annotated[JobRecord, Depends(_succeeded_job)]
