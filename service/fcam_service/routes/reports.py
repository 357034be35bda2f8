"""A job's or a batch's results in words, and a batch's as a file with figures."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse

from fcam.experiment.choice import chosen
from fcam.experiment.responses import neuron_responses
from fcam.experiment.source import Experiment
from fcam.fits.results import PARTS, result_of
from fcam.report import neuron
from fcam.report.attempts import attempt, extended
from fcam.report.document import report_html
from fcam.report.epochs import with_epochs
from fcam.report.recording import recording_report, with_choices
from fcam.schemas.report import Report
from fcam_engine.responses.options import Selection
from fcam_service.http.dependencies import SucceededJob, TheStore
from fcam_service.http.isolation import in_child
from fcam_service.http.problems import Refusal, problems
from fcam_service.routes.batches import OwnedBatch
from fcam_store.batches import BatchRecord
from fcam_store.results import read_parts
from fcam_store.store import Store
from fcam_store.stored import StoredBatch, StoredJob

router = APIRouter(prefix="/v1", responses=problems(404, 409))

Chosen = Annotated[Selection, Query()]


@router.get("/jobs/{id}/report", tags=["Results"])
@in_child
def get_report(job: SucceededJob, store: TheStore) -> Report:
    """The findings in plain words, and a methods paragraph for a paper."""
    result = result_of(read_parts(store, job.id, *(PARTS[part] for part in neuron.PARTS)))
    stored = StoredJob(store, job)
    responses, hindrances = attempt(lambda: neuron_responses(stored))
    design, cautions = (responses.design, responses.warnings) if responses else (None, [])
    report = with_epochs(neuron.neuron_report(result, responses, design, cautions), stored)
    return with_choices(extended(report, hindrances), stored)


@router.get("/batches/{id}/report", tags=["Batches"])
@in_child
def get_batch_report(batch: OwnedBatch, store: TheStore, selection: Chosen) -> Report:
    """The same for the neurons fitted so far. A value that differs among them becomes a range."""
    return recording_report(_fitted(store, batch, selection))


@router.get("/batches/{id}/report.html", tags=["Batches"], response_class=HTMLResponse)
@in_child
def get_batch_report_file(batch: OwnedBatch, store: TheStore, selection: Chosen) -> HTMLResponse:
    """The findings, figures and methods as one file, which opens without a network."""
    return HTMLResponse(report_html(_fitted(store, batch, selection)))


def _fitted(store: Store, batch: BatchRecord, selection: Selection) -> Experiment:
    if not batch.counts.get("succeeded"):
        raise Refusal(409, "no_results", "No job of this batch has a result. See its /summary.")
    return chosen(StoredBatch(store, batch), selection)
