"""The stages of a run, side by side."""

from dataclasses import dataclass
from functools import cached_property

from fcam_engine.calibration.calibrate import CalibratedTrace
from fcam_engine.counting.counts import Counts
from fcam_engine.sampling.posterior import Posterior
from fcam_engine.summaries.convergence import Precision, precision_of


@dataclass(frozen=True, eq=False)
class Outcome:
    calibrated: CalibratedTrace
    posterior: Posterior
    counts: Counts

    @cached_property
    def precision(self) -> Precision:
        return precision_of(self.calibrated, self.posterior, self.counts)
