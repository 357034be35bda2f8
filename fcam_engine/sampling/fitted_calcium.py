"""The calcium under the trace, and what the model leaves unexplained."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fcam_engine.sampling.draws import Draws
from fcam_engine.sampling.kernels.kinetics import Kinetics, kinetics_of
from fcam_engine.sampling.kernels.state import MAX_ATOMS, Data, Dynamics, Prior
from fcam_engine.sampling.kernels.whitening import SMOOTHED
from fcam_engine.sampling.scoring import Point
from fcam_engine.signals import Trace, decayed


@dataclass(frozen=True, eq=False)
class Calcium:
    """At the posterior means of the dynamics and the amplitudes."""

    dynamics: Dynamics
    transients: Trace
    """What the spikes alone add to the baseline."""

    @classmethod
    def of(cls, draws: Draws, activity: Trace, prior: Prior) -> "Calcium":
        dynamics = Dynamics(*(float(draws.scalars[name].mean()) for name in Dynamics._fields))
        terms = _terms(kinetics_of(dynamics, prior))
        transients = sum(height * decayed(activity, kept) for kept, height in terms if height)
        return cls(dynamics, np.maximum(transients, 0))

    def path(self, data: Data, prior: Prior) -> Trace:
        """b + c_t, with the fluctuation that the Kalman smoother finds in the rest."""
        rest = data._replace(trace=data.trace - self.transients)
        no_spikes = np.zeros(len(data.trace), np.uint8), np.zeros(1)
        passes = Point(self.dynamics, rest, prior, *no_spikes).filtered(SMOOTHED)
        return np.nan_to_num(self.dynamics.baseline + self.transients + passes.expected)

    def scores(self, path: Trace, data: Data, prior: Prior) -> Trace:
        """The slope of the log likelihood in each frame's jump."""
        slopes = ((data.trace - path) * data.noise_weight / self.dynamics.sigma2)[::-1]
        terms = _terms(kinetics_of(self.dynamics, prior))
        return np.asarray(sum(height * decayed(slopes, kept) for kept, height in terms))[::-1]


def residuals(draws: Draws, data: Data, prior: Prior) -> Trace:
    """One draw's standardised errors: white N(0, 1) noise, if the model is right."""
    scalars = draws.scalars[0]
    own = slice(scalars["n_spikes"])
    label, atoms = np.zeros(len(data.trace), np.uint8), np.zeros(MAX_ATOMS + 1)
    label[draws.frames[own]], atoms[draws.labels[own]] = draws.labels[own], draws.amplitudes[own]
    dynamics = Dynamics(*scalars.item()[: len(Dynamics._fields)])
    passes = Point(dynamics, data, prior, label, atoms).filtered()
    return np.compress(data.noise_weight > 0, passes.error * np.sqrt(passes.weight))


def _terms(kinetics: Kinetics) -> Iterator[tuple[float, float]]:
    yield kinetics.decay, kinetics.decay_height
    yield kinetics.slow, kinetics.slow_height
    yield kinetics.rise, kinetics.rise_height
