"""A job's or a batch's rates against a continuous behaviour, sent as JSON or as a file."""

from functools import partial

from fastapi import APIRouter

from fcam.experiment.responses import kept_neuron_tuning, kept_tuning, neuron_tuning, tuning
from fcam.schemas.choices import BatchBehaviour, BatchBehaviourOptions, JobBehaviourOptions
from fcam.schemas.exports import NamedTuning
from fcam.schemas.responses import (
    BatchTuningRequest,
    JobTuningOptions,
    TuningOptions,
    TuningRequest,
)
from fcam_engine.responses.answers import BatchTuning, Tuning
from fcam_service.http.dependencies import SucceededJob, TheStore
from fcam_service.http.isolation import in_child
from fcam_service.http.json_or_files import Received, json_or_files
from fcam_service.http.problems import Refusal, problems
from fcam_service.intake.behaviour import tuning_for
from fcam_service.routes.batches import OwnedBatch
from fcam_service.routes.reports import Chosen
from fcam_store.stored import Stored, StoredBatch, StoredJob

router = APIRouter(prefix="/v1", tags=["Responses"], responses=problems(404, 409, 413, 507))


OF_A_JOB = (TuningRequest, JobTuningOptions)
OF_A_BATCH = (BatchTuningRequest, TuningOptions)
FOR_A_JOB = (NamedTuning, JobBehaviourOptions)
FOR_A_BATCH = (BatchBehaviour, BatchBehaviourOptions)

_body = partial(json_or_files, what="The behaviour, and perhaps a second file with its times.")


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


@router.put("/jobs/{id}/behaviour", openapi_extra=_body(*FOR_A_JOB))
@in_child
def put_behaviour(job: SucceededJob, store: TheStore, upload: Received) -> Tuning:
    """Keep a behaviour for `GET /tuning` and the report, and answer with the tuning to it."""
    stored = StoredJob(store, job)
    answer, keep = partial(neuron_tuning, stored), partial(stored.keep, "behaviour")
    return tuning_for(upload, FOR_A_JOB, answer, store.config, keep)


@router.put("/batches/{id}/behaviour", openapi_extra=_body(*FOR_A_BATCH))
@in_child
def put_batch_behaviour(batch: OwnedBatch, store: TheStore, upload: Received) -> BatchTuning:
    """Keep a behaviour for `GET /tuning`, the report and the exports. It answers as that does."""
    stored = StoredBatch(store, batch)
    answer, keep = partial(tuning, stored), partial(stored.keep, "behaviour")
    return tuning_for(upload, FOR_A_BATCH, answer, store.config, keep)


@router.get("/jobs/{id}/tuning")
@in_child
def get_tuning(job: SucceededJob, store: TheStore) -> Tuning:
    """The tuning to the behaviour that is kept with the job, or else with its batch."""
    return kept_neuron_tuning(_with_behaviour(StoredJob(store, job)))


@router.get("/batches/{id}/tuning")
@in_child
def get_batch_tuning(batch: OwnedBatch, store: TheStore, selection: Chosen) -> BatchTuning:
    """Each neuron's tuning to the behaviour that is kept."""
    return kept_tuning(_with_behaviour(StoredBatch(store, batch)), selection)


def _with_behaviour(stored: Stored) -> Stored:
    if not stored.choice("behaviour"):
        raise Refusal(409, "no_behaviour", "No behaviour is kept. Send one with PUT /behaviour.")
    return stored
