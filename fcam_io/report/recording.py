"""A whole recording in words."""

from fcam_io.experiment.source import Experiment
from fcam_io.experiment.summary import summarise
from fcam_io.report.findings import recording_findings
from fcam_io.report.methods import REFERENCES, methods_paragraph
from fcam_io.schemas.report import Report


def recording_report(experiment: Experiment) -> Report:
    return Report(
        findings=list(recording_findings(summarise(experiment))),
        methods=methods_paragraph(
            each.result.summary for each in experiment.members("summary") if each.result
        ),
        references=REFERENCES,
    )
