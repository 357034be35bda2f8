"""A job's or a batch's rates against a continuous behaviour, sent as JSON or as a file."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from pydantic import BaseModel

from fcam.experiment.responses import neuron_tuning, tuning
from fcam.schemas.responses import (
    BatchTuningRequest,
    JobTuningOptions,
    TuningOptions,
    TuningRequest,
)
from fcam_engine.responses.answers import BatchTuning, Tuning
from fcam_service.http.dependencies import SucceededJob, TheStore
from fcam_service.http.isolation import in_child
from fcam_service.http.json_body import body_schema
from fcam_service.http.problems import problems
from fcam_service.http.scratch import Scratch
from fcam_service.http.upload import Upload, receive
from fcam_service.intake.behaviour import tuning_for
from fcam_service.routes.batches import OwnedBatch
from fcam_store.stored import StoredBatch, StoredJob

router = APIRouter(prefix="/v1", tags=["Responses"], responses=problems(404, 409, 413, 507))


async def _received(request: Request, store: TheStore, folder: Scratch) -> Upload:
    return await receive(request, folder, store.config)


Received = Annotated[Upload, Depends(_received)]


OF_A_JOB = (TuningRequest, JobTuningOptions)
OF_A_BATCH = (BatchTuningRequest, TuningOptions)


def _body(request: type[BaseModel], options: type[BaseModel]) -> dict[str, Any]:
    files = {
        "type": "array",
        "items": {"type": "string", "format": "binary"},
        "description": "The behaviour, and perhaps a second file with its times.",
    }
    parts = {"file": files, "options": body_schema(options)}
    form = {
        "type": "object",
        "required": ["file"],
        "additionalProperties": False,
        "properties": parts,
    }
    content = {
        "application/json": {"schema": body_schema(request)},
        "multipart/form-data": {
            "schema": form,
            "encoding": {"options": {"contentType": "application/json"}},
        },
    }
    return {"requestBody": {"required": True, "content": content}}


@router.post("/jobs/{id}/tuning", openapi_extra=_body(*OF_A_JOB))
@in_child
def post_tuning(job: SucceededJob, store: TheStore, upload: Received) -> Tuning:
    """The neuron's rate by speed, position or the like, and whether that is more than chance."""
    return tuning_for(upload, OF_A_JOB, partial(neuron_tuning, StoredJob(store, job)), store.config)


@router.post("/batches/{id}/tuning", openapi_extra=_body(*OF_A_BATCH))
@in_child
def post_batch_tuning(batch: OwnedBatch, store: TheStore, upload: Received) -> BatchTuning:
    """Each neuron's rate by speed, position or the like, with false discovery rates over them."""
    answer = partial(tuning, StoredBatch(store, batch))
    return tuning_for(upload, OF_A_BATCH, answer, store.config)
