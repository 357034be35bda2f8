"""The stages of a finished run, side by side."""

from dataclasses import dataclass

from fcam_engine.calibration.calibrate import CalibratedTrace
from fcam_engine.counting.counts import Counts
from fcam_engine.sampling.posterior import Posterior
from fcam_engine.summaries.convergence import Precision


@dataclass(frozen=True, eq=False)
class Outcome:
    calibrated: CalibratedTrace
    posterior: Posterior
    counts: Counts
    precision: Precision
