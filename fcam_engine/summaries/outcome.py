"""All that a finished run leaves to be summarised. Amplitudes are in standard units."""

from dataclasses import dataclass

from fcam_engine.convergence import Precision
from fcam_engine.counting.counts import Counts
from fcam_engine.counting.scene import Scene
from fcam_engine.model import Model
from fcam_engine.preparation.steps import Prepared
from fcam_engine.sampling.fitted_calcium import Calcium
from fcam_engine.sampling.run import Sample
from fcam_engine.units import Trace


@dataclass(frozen=True, eq=False)
class Outcome:
    prepared: Prepared
    model: Model
    scene: Scene
    sample: Sample
    activity: Trace
    calcium: Calcium
    counts: Counts
    precision: Precision
