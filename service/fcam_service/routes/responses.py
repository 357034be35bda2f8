"""Trials, and what a job or a batch makes of them. None of this needs a refit."""

from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Depends, Query
from pydantic import BaseModel, ValidationError

from fcam.experiment.responses import ensembles, neuron_responses, responses
from fcam.experiment.schedule import schedule_of, trials_to_keep, with_trials
from fcam.experiment.source import Experiment
from fcam.recordings.trials import listed_trials
from fcam.schemas.responses import (
    BatchResponsesRequest,
    EnsemblesRequest,
    ResponsesRequest,
    StoredTrials,
)
from fcam_engine import InputError
from fcam_engine.responses.answers import BatchResponses, Ensembles, Kind, Responses
from fcam_engine.responses.options import Windows
from fcam_service.http.dependencies import OwnedJob, SucceededJob, TheStore
from fcam_service.http.isolation import in_child
from fcam_service.http.json_body import JsonBody, body_schema
from fcam_service.http.json_or_files import Received, json_or_files
from fcam_service.http.problems import invalid, problems
from fcam_service.http.upload import Upload
from fcam_service.intake.trials import TrialsOptions, trials_from
from fcam_service.routes.batches import Limit, Offset, OwnedBatch
from fcam_store.store import Store
from fcam_store.stored import Stored, StoredBatch, StoredJob

Asked = TypeVar("Asked", bound=ResponsesRequest)

router = APIRouter(prefix="/v1", tags=["Responses"], responses=problems(404, 409))


def takes(model: type[BaseModel]) -> dict[str, Any]:
    """A route's arguments for a JSON body that it reads itself."""
    body = {"required": True, "content": {"application/json": {"schema": body_schema(model)}}}
    return {"responses": problems(413, 507), "openapi_extra": {"requestBody": body}}


def _choice(
    neurons: Annotated[
        list[str] | None, Query(description="Only this neuron. Repeat it for each.")
    ] = None,
    exclude: Annotated[
        list[str] | None, Query(description="Not this neuron. Repeat it for each.")
    ] = None,
    exclude_warnings: Annotated[
        list[str] | None, Query(description="Not the neurons with this warning, or with `any`.")
    ] = None,
) -> dict[str, Any]:
    return {"neurons": neurons, "exclude": exclude, "exclude_warnings": exclude_warnings}


def _windows(
    window_s: Annotated[
        list[float] | None,
        Query(description="Twice: the response's start and stop from the onset."),
    ] = None,
    baseline_s: Annotated[
        list[float] | None, Query(description="Twice: the baseline's start and stop.")
    ] = None,
    bin_s: Annotated[
        float | None, Query(description="The width of the time courses' bins.")
    ] = None,
) -> dict[str, Any]:
    given = {"window_s": window_s, "baseline_s": baseline_s, "bin_s": bin_s}
    try:
        return dict(Windows.model_validate(given))
    except ValidationError as error:
        raise invalid(error.errors(include_url=False, include_input=False)) from None


Choice = Annotated[dict[str, Any], Depends(_choice)]
GivenWindows = Annotated[dict[str, Any], Depends(_windows)]
_TRIALS = json_or_files(ResponsesRequest, TrialsOptions, "The log of the stimuli.")


@router.get("/jobs/{id}/trials")
@in_child
def get_trials(job: OwnedJob, store: TheStore) -> StoredTrials:
    """The trials and windows that the responses, the report and the pages use."""
    return _listed(StoredJob(store, job))


@router.put("/jobs/{id}/trials", responses=problems(413, 507), openapi_extra=_TRIALS)
@in_child
def put_trials(job: OwnedJob, store: TheStore, upload: Received) -> StoredTrials:
    """Replace the stored windows, and the trials if any are sent. The fit stays as it is."""
    return _replace(StoredJob(store, job), upload)


@router.get("/jobs/{id}/responses")
@in_child
def get_responses(job: SucceededJob, store: TheStore, windows: GivenWindows) -> Responses:
    """Whether the neuron responds and is selective, with its time courses, rasters and indices."""
    experiment = StoredJob(store, job)
    return neuron_responses(
        experiment, within_limits(store, experiment, ResponsesRequest(**windows))
    )


@router.post("/jobs/{id}/responses", **takes(ResponsesRequest))
@in_child
def post_responses(job: SucceededJob, store: TheStore, body: JsonBody) -> Responses:
    """The responses for other trials or windows. Nothing is stored."""
    experiment, asked = StoredJob(store, job), body.parse(ResponsesRequest, store.config)
    return neuron_responses(experiment, within_limits(store, experiment, asked))


@router.get("/batches/{id}/trials")
@in_child
def get_batch_trials(batch: OwnedBatch, store: TheStore) -> StoredTrials:
    """The trials and windows that the responses, the report, the pages and the exports use."""
    return _listed(StoredBatch(store, batch))


@router.put("/batches/{id}/trials", responses=problems(413, 507), openapi_extra=_TRIALS)
@in_child
def put_batch_trials(batch: OwnedBatch, store: TheStore, upload: Received) -> StoredTrials:
    """Replace the stored windows, and the trials if any are sent. The fits stay as they are."""
    return _replace(StoredBatch(store, batch), upload)


@router.get("/batches/{id}/responses")
@in_child
def get_batch_responses(
    batch: OwnedBatch,
    store: TheStore,
    choice: Choice,
    windows: GivenWindows,
    time_courses: Annotated[bool, Query(description="False leaves them out.")] = True,
    offset: Offset = 0,
    limit: Limit = None,
) -> BatchResponses:
    """Which neurons respond and which are selective, with false discovery rates over them."""
    experiment = StoredBatch(store, batch)
    asked = BatchResponsesRequest(**choice, **windows, time_courses=time_courses)
    return responses(experiment, within_limits(store, experiment, asked), offset, limit)


@router.post("/batches/{id}/responses", **takes(BatchResponsesRequest))
@in_child
def post_batch_responses(
    batch: OwnedBatch, store: TheStore, body: JsonBody, offset: Offset = 0, limit: Limit = None
) -> BatchResponses:
    """The responses for other trials, windows or neurons. Nothing is stored."""
    experiment = StoredBatch(store, batch)
    asked = body.parse(BatchResponsesRequest, store.config)
    return responses(experiment, within_limits(store, experiment, asked), offset, limit)


@router.get("/batches/{id}/ensembles")
@in_child
def get_ensembles(
    batch: OwnedBatch,
    store: TheStore,
    choice: Choice,
    windows: GivenWindows,
    kind: Annotated[Kind | None, Query(description="Only this kind. Default: both.")] = None,
) -> Ensembles:
    """Groups of neurons that respond alike or fire together, and how sure each pairing is."""
    experiment, asked = (
        StoredBatch(store, batch),
        EnsemblesRequest(**choice, **windows, kind=kind),
    )
    return ensembles(experiment, within_limits(store, experiment, asked))


@router.post("/batches/{id}/ensembles", **takes(EnsemblesRequest))
@in_child
def post_ensembles(batch: OwnedBatch, store: TheStore, body: JsonBody) -> Ensembles:
    """The ensembles for other trials, windows or neurons. Nothing is stored."""
    experiment, asked = StoredBatch(store, batch), body.parse(EnsemblesRequest, store.config)
    return ensembles(experiment, within_limits(store, experiment, asked))


def within_limits(store: Store, experiment: Experiment, asked: Asked) -> Asked:
    config, trials = store.config, schedule_of(with_trials(experiment, asked)).trials
    for what, n, most, setting in (
        ("trials", len(trials), config.max_trials, "FCAM_MAX_TRIALS"),
        ("different labels", len(trials.labels), config.max_groups, "FCAM_MAX_GROUPS"),
    ):
        if n > most:
            raise InputError(
                "/trials",
                f"There are {n} {what}, and this service takes {most} at most ({setting}). Check "
                "that the labels name stimuli, or send some of the trials.",
            )
    return asked


def _listed(experiment: Experiment) -> StoredTrials:
    schedule = schedule_of(experiment)
    trials = listed_trials(schedule.trials, experiment.reading.clock)
    return StoredTrials(trials=trials, **dict(schedule.windows))


def _replace(stored: Stored, upload: Upload) -> StoredTrials:
    asked, guesses = trials_from(upload, stored.reading.clock, stored.store.config)
    stored.keep("trials", trials_to_keep(stored, within_limits(stored.store, stored, asked)))
    return _listed(stored).model_copy(update={"warnings": guesses})
