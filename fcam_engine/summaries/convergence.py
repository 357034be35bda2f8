"""Whether a run is long enough, judged on the numbers that users read."""

from dataclasses import dataclass

import numpy as np

from fcam_engine.calibration.calibrate import CalibratedTrace
from fcam_engine.counting.counts import Counts
from fcam_engine.sampling.diagnostics import Chains, monte_carlo_error
from fcam_engine.sampling.kernels.state import Records
from fcam_engine.sampling.posterior import Posterior

EFFECTIVE_DRAWS = 200
"""A Monte Carlo error is small enough where this many independent draws would have it,"""
KINETICS_SHARE, COUNT_SHARE = 0.03, 0.02
"""or where it is this share of the number itself,"""
RISE_S, RISE_FRAMES = 0.002, 0.1
"""or, for the rise, either of these,"""
CHANCE_SHARE = 0.25
"""or, for a count, this share of its square root, by which chance alone makes it vary."""
FEWEST_DRAWS = 100
"""Fewer do not show their own error."""
FEWEST_FOR_KINETICS = 3
"""With fewer action potentials there is no transient whose kinetics could be read."""


@dataclass(frozen=True, eq=False)
class Precision:
    """For the decay, the rise, the total count and then each group's."""

    errors: Chains
    allowed: Chains
    long_enough: bool

    @property
    def excess(self) -> Chains:
        return self.errors / self.allowed

    @property
    def converged(self) -> bool:
        return self.long_enough and bool(self.excess.max() <= 1)


def decay_frames(scalars: Records) -> Chains:
    return np.asarray(-1 / np.log(scalars["gamma"]))


def precision_of(calibrated: CalibratedTrace, posterior: Posterior, counts: Counts) -> Precision:
    scalars, frame_rate_hz = posterior.scalars, calibrated.frame_rate_hz
    kinetics = np.stack([decay_frames(scalars), scalars["rise"]])
    numbers = np.vstack([counts.of_group.sum(axis=1), counts.of_group.T])
    numbers = numbers.reshape(len(numbers), len(scalars), -1)
    times, sizes = kinetics.mean(axis=(1, 2)), numbers.mean(axis=(1, 2))
    of_kinetics = np.maximum(KINETICS_SHARE * times, [0, max(RISE_S * frame_rate_hz, RISE_FRAMES)])
    if sizes[0] < FEWEST_FOR_KINETICS:
        of_kinetics[:] = np.inf
    of_numbers = np.maximum(COUNT_SHARE * sizes, CHANCE_SHARE * np.sqrt(sizes + 1))
    # A count's posterior includes the doubt in the unit.
    doubts = np.hypot(numbers.std(axis=(1, 2)), counts.yardstick.unit.spread * sizes)
    spreads = np.append(kinetics.std(axis=(1, 2)), doubts)
    return Precision(
        np.append(monte_carlo_error(kinetics), monte_carlo_error(numbers)),
        np.maximum(spreads / EFFECTIVE_DRAWS**0.5, np.append(of_kinetics, of_numbers)),
        scalars.size >= FEWEST_DRAWS,
    )
