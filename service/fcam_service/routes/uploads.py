"""The two routes that take a recording: one runs it, and one says how it would be read."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from fcam_io.schemas.batches import Batch, BatchOptions, BatchRequest, Inspection
from fcam_service.batches.intake import (
    inspection_of,
    pointing_into,
    store_batch,
    take_order,
    ticket_for,
)
from fcam_service.batches.pool import ReaderPool
from fcam_service.batches.scratch import make_scratch, remove_scratch
from fcam_service.batches.upload import Upload, receive
from fcam_service.dependencies import IdempotencyKey, Owner, TheStore
from fcam_service.json_body import body_schema
from fcam_service.problems import problems
from fcam_service.routes.batches import get_batch, path_of
from fcam_service.waiting import Wait
from fcam_store import batches
from fcam_store.config import Config
from fcam_store.submission import earlier_batch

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
        | {"description": "A table of onset, duration and trial_type, or start, stop and label."},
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
    "/batches", status_code=202, responses=problems(409, 413, 429, 507), openapi_extra=_BODY
)
@router.post("/batches/", status_code=202, include_in_schema=False)
async def create_batch(
    request: Request,
    response: Response,
    store: TheStore,
    owner: Owner,
    wait: Wait,
    key: IdempotencyKey = None,
) -> Batch:
    """Submit a recording. Each neuron becomes a job, or is listed under `skipped` with a reason."""
    async with _received(request, store.config) as upload:
        order = await run_in_threadpool(take_order, upload, store.config, stage=True)
        ticket = await run_in_threadpool(ticket_for, order, store.config, owner, key)
        if not (batch_id := await run_in_threadpool(earlier_batch, store, ticket)):
            prepared = await _readers(request).read(order.task)
            batch_id = await run_in_threadpool(store_batch, store, ticket, order, prepared)
    batch = await run_in_threadpool(batches.get_batch, store, owner, batch_id)
    response.headers["Location"] = path_of(batch)
    return await get_batch(batch, store, owner, wait)


@router.post("/inspect", responses=problems(413, 507), openapi_extra=_BODY)
async def inspect_recording(request: Request, store: TheStore) -> Inspection:
    """Say how an upload would be read as a batch. Nothing is run or kept."""
    async with _received(request, store.config) as upload:
        order = await run_in_threadpool(take_order, upload, store.config, stage=False)
        prepared = await _readers(request).read(order.task)
        return await run_in_threadpool(inspection_of, order, prepared, store.config)


def _readers(request: Request) -> ReaderPool:
    readers: ReaderPool = request.app.state.readers
    return readers


@asynccontextmanager
async def _received(request: Request, config: Config) -> AsyncIterator[Upload]:
    await run_in_threadpool(_readers(request).warm)
    folder = await run_in_threadpool(make_scratch, config)
    try:
        upload = await receive(request, folder, config)
        with pointing_into(upload):
            yield upload
    finally:
        await run_in_threadpool(remove_scratch, folder)
