"""What was learnt of one neuron or of all, to be given to another fit."""

from fcam.experiment.source import Experiment
from fcam.schemas.calibration import BatchCalibration, NeuronCalibration
from fcam_engine.cell import Calibration
from fcam_engine.responses.firing import NeedsRefit
from fcam_engine.results import Summary


class NoCalibration(NeedsRefit):
    def __str__(self) -> str:
        return (
            "This result is from before fcam kept a calibration. Refit it, which needs no upload: "
            "send an empty object to POST /refit under its job or batch."
        )


def calibration_in(summary: Summary) -> Calibration:
    if summary.calibration is None:
        raise NoCalibration
    return summary.calibration


def calibrations(experiment: Experiment) -> BatchCalibration:
    """At least one neuron has been fitted."""
    return BatchCalibration(
        neurons=[
            NeuronCalibration.of(member.name, calibration_in(member.result.summary))
            for member in experiment.members("summary")
            if member.result
        ]
    )
