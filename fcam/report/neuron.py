"""One neuron in words."""

from collections.abc import Sequence

from fcam.report.claims import about_design
from fcam.report.findings import neuron_findings
from fcam.report.methods import REFERENCES, methods_paragraph
from fcam.report.response_methods import testing
from fcam.report.settings_table import settings_table
from fcam.schemas.report import Report
from fcam_engine import Fit
from fcam_engine.responses.answers import NeuronResponses, TrialDesign
from fcam_engine.results import Notice

PARTS = ("summary", "rates", "listing")


def neuron_report(
    result: Fit,
    responses: NeuronResponses | None,
    design: TrialDesign | None,
    cautions: Sequence[Notice] = (),
) -> Report:
    """`result` needs these `PARTS`. One from before action potentials has no responses."""
    methods = [methods_paragraph([result.summary])]
    if responses and design and design.n_trials:
        tested = responses.responsive_p is not None
        methods += testing(design, responsiveness=tested, over_neurons=False)
    return Report(
        findings=[*neuron_findings(result, responses, design), *about_design(cautions)],
        methods=" ".join(methods),
        references=REFERENCES,
        settings=settings_table([result.summary]),
    )
