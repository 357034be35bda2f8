"""One neuron in words."""

from fcam_engine.responses.answers import NeuronResponses, TrialDesign
from fcam_io.experiment.source import Result
from fcam_io.report.findings import neuron_findings
from fcam_io.report.methods import REFERENCES, methods_paragraph
from fcam_io.report.response_methods import testing
from fcam_io.report.settings_table import settings_table
from fcam_io.schemas.report import Report

PARTS = ("summary", "rates", "listing")


def neuron_report(
    result: Result, responses: NeuronResponses | None, design: TrialDesign | None
) -> Report:
    """`result` needs these `PARTS`. One from before action potentials has no responses."""
    methods = [methods_paragraph([result.summary])]
    if responses and design and design.n_trials:
        tested = responses.responsive_p is not None
        methods += testing(design, responsiveness=tested, over_neurons=False)
    return Report(
        findings=list(neuron_findings(result, responses, design)),
        methods=" ".join(methods),
        references=REFERENCES,
        settings=settings_table([result.summary]),
    )
