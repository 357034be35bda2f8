"""The two routes that take a recording: one runs it, and one says how it would be read."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import APIRouter, Response

from fcam.schemas.batches import Batch, BatchOptions, BatchRequest
from fcam.schemas.inspection import Inspection
from fcam_service.http.children import Children, RequestChildren
from fcam_service.http.dependencies import IdempotencyKey, Owner
from fcam_service.http.isolation import Sliced
from fcam_service.http.json_body import body_schema
from fcam_service.http.problems import problems
from fcam_service.http.scratch import scratch_folder
from fcam_service.http.upload import Upload, receive
from fcam_service.http.waiting import Wait
from fcam_service.intake.in_child import inspect_upload, submit_upload
from fcam_service.intake.uploads import pointing_into
from fcam_service.routes.batch_status import status_of

router = APIRouter(prefix="/v1", tags=["Batches"])

_FILE = {"type": "string", "format": "binary"}
_FORM = {
    "type": "object",
    "required": ["file"],
    "additionalProperties": False,
    "properties": {
        "file": {
            "type": "array",
            "items": _FILE,
            "description": "The recording, in one or more files.",
        },
        "events": _FILE
        | {"description": "The log of the stimuli: trials, onsets, pulses or states."},
        "options": body_schema(BatchOptions),
    },
}
_CONTENT = {
    "multipart/form-data": {
        "schema": _FORM,
        "encoding": {"options": {"contentType": "application/json"}},
    },
    "application/json": {"schema": body_schema(BatchRequest)},
}
_BODY = {"requestBody": {"required": True, "content": _CONTENT}}


@router.post(
    "/batches",
    status_code=202,
    response_model=Batch,
    responses=problems(404, 409, 413, 429, 507),
    openapi_extra=_BODY,
)
@router.post("/batches/", status_code=202, include_in_schema=False)
async def create_batch(
    owner: Owner, wait: Wait, children: Children, key: IdempotencyKey = None
) -> Response:
    """Submit a recording. Each neuron becomes a job, or is listed under `skipped` with a reason."""
    async with _received(children) as upload:
        batch_id = await submit_upload(children, upload, owner, key)
    return await status_of(children, owner, batch_id, wait, new=True)


@router.post(
    "/inspect",
    response_model=Inspection,
    responses=problems(404, 409, 413, 507),
    openapi_extra=_BODY,
)
async def inspect_recording(owner: Owner, children: Children) -> Response:
    """Say how an upload would be read as a batch. Nothing is run or kept."""
    async with _received(children) as upload:
        inspection = await inspect_upload(children, upload, owner)
    return Sliced(Response(inspection, media_type="application/json"))


@asynccontextmanager
async def _received(children: RequestChildren) -> AsyncIterator[Upload]:
    await children.warm()
    async with scratch_folder(children.config) as folder:
        upload = await receive(children.request, folder, children.config)
        with pointing_into(upload):
            yield upload
