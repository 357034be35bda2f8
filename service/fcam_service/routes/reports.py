"""A job's or a batch's results in words."""

from fastapi import APIRouter

from fcam_io.report.findings import neuron_findings, recording_findings
from fcam_io.report.methods import REFERENCES, methods_paragraph
from fcam_io.schemas.report import Report
from fcam_service.batches.summary import summarise
from fcam_service.dependencies import SucceededJob, TheStore
from fcam_service.problems import Refusal, problems
from fcam_service.routes.batches import OwnedBatch
from fcam_store.batches import members
from fcam_store.payloads import CLUSTERS, RATES, SUMMARY
from fcam_store.results import read_parts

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
    if not batch.counts.get("succeeded"):
        raise Refusal(409, "no_results", "No job of this batch has a result. See its /summary.")
    rows = (member.result for member in members(store, batch.id, SUMMARY))
    return Report(
        findings=list(recording_findings(summarise(store, batch, 0, None))),
        methods=methods_paragraph(SUMMARY.of(row) for row in rows if row is not None),
        references=REFERENCES,
    )
