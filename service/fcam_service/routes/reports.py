"""A job's or a batch's results in words."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from fcam_io.report.document import report_html
from fcam_io.report.findings import neuron_findings
from fcam_io.report.methods import REFERENCES, methods_paragraph
from fcam_io.report.recording import recording_report
from fcam_io.schemas.report import Report
from fcam_service.batches.summary import StoredExperiment
from fcam_service.dependencies import SucceededJob, TheStore
from fcam_service.problems import Refusal, problems
from fcam_service.routes.batches import OwnedBatch
from fcam_store.batches import BatchRecord
from fcam_store.payloads import CLUSTERS, RATES, SUMMARY
from fcam_store.results import read_parts
from fcam_store.store import Store

router = APIRouter(prefix="/v1", responses=problems(404, 409))


@router.get("/jobs/{id}/report", tags=["Results"])
def get_report(job: SucceededJob, store: TheStore) -> Report:
    """The findings in plain words, and a methods paragraph for a paper."""
    row = read_parts(store, job.id, SUMMARY, RATES, CLUSTERS)
    summary = SUMMARY.of(row)
    findings = neuron_findings(summary, RATES.of(row).groups, CLUSTERS.of(row).distributional)
    return Report(
        findings=list(findings), methods=methods_paragraph([summary]), references=REFERENCES
    )


@router.get("/batches/{id}/report", tags=["Batches"])
def get_batch_report(batch: OwnedBatch, store: TheStore) -> Report:
    """The same for the neurons fitted so far. A value that differs among them becomes a range."""
    return recording_report(_fitted(store, batch))


@router.get("/batches/{id}/report.html", tags=["Batches"], response_class=HTMLResponse)
def get_batch_report_file(batch: OwnedBatch, store: TheStore) -> HTMLResponse:
    """The findings, figures and methods as one file, which opens without a network."""
    return HTMLResponse(report_html(_fitted(store, batch)))


def _fitted(store: Store, batch: BatchRecord) -> StoredExperiment:
    if not batch.counts.get("succeeded"):
        raise Refusal(409, "no_results", "No job of this batch has a result. See its /summary.")
    return StoredExperiment(store, batch)
