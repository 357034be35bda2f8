"""Whether a run is long enough, judged on the numbers that users read."""

from dataclasses import dataclass

import numpy as np

from fcam_engine.counting.counts import Counts
from fcam_engine.sampling.diagnostics import Chains, monte_carlo_error
from fcam_engine.sampling.kernels.state import Records
from fcam_engine.sampling.run import Sample

EFFECTIVE_DRAWS = 200
"""A Monte Carlo error is small enough where this many independent draws would have it,"""
SHARE = 0.02
"""or where it is this share of the number itself,"""
RISE_FRAMES = 0.1
"""or, for the rise, this much of a frame,"""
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


def precision_of(sample: Sample, counts: Counts) -> Precision:
    kinetics = np.stack([decay_frames(sample.scalars), sample.scalars["rise"]])
    numbers = np.vstack([counts.of_group.sum(axis=1), counts.of_group.T])
    numbers = numbers.reshape(len(numbers), len(sample.scalars), -1)
    errors, allowed = [], []
    for chains in (kinetics, numbers):
        mean, spread = chains.mean(axis=(1, 2)), chains.std(axis=(1, 2))
        least = [1e-12, RISE_FRAMES] if chains is kinetics else CHANCE_SHARE * np.sqrt(mean + 1)
        errors.append(monte_carlo_error(chains))
        allowed.append(np.max([spread / EFFECTIVE_DRAWS**0.5, SHARE * mean, least], axis=0))
    if numbers[0].mean() < FEWEST_FOR_KINETICS:
        allowed[0][:] = np.inf
    return Precision(
        np.concatenate(errors), np.concatenate(allowed), sample.scalars.size >= FEWEST_DRAWS
    )
