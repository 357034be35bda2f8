"""Fisher scoring: the slope and the expected curvature of the likelihood, given the spikes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fcam_engine.sampling.kernels.state import Bytes, Data, Dynamics, Floats, Prior
from fcam_engine.sampling.kernels.whitening import ERRORS, GAINS, whiten
from fcam_engine.sampling.kernels.workspace import Filter, new_filter

NUDGE = 1e-5


class Point(NamedTuple):
    """All that the likelihood depends on."""

    dynamics: Dynamics
    data: Data
    prior: Prior
    label: Bytes
    atoms: Floats

    def filtered(self, depth: int = GAINS) -> Filter:
        passes = new_filter(len(self.label))
        whiten(depth, *self, passes)
        return passes


def slope_and_information(
    centre: Point, of_mean: Sequence[Point], of_noise: Sequence[Point]
) -> tuple[Floats, Floats]:
    """Along the lines to points one NUDGE away: those that keep the gains, then the others."""
    passes, n_mean = centre.filtered(), len(of_mean)
    errors = np.empty((n_mean + len(of_noise), len(centre.label)))
    weights = np.empty((len(of_noise), len(centre.label)))
    for point, row in zip(of_mean, errors, strict=False):
        whiten(ERRORS, *point, passes._replace(error=row))
    for point, row, weight in zip(of_noise, errors[n_mean:], weights, strict=True):
        whiten(GAINS, *point, passes._replace(error=row, weight=weight))
    spread = np.sqrt(passes.weight)
    standard = passes.error * spread
    errors -= passes.error
    errors *= spread
    weights -= passes.weight
    weights *= 1 / (passes.weight + 1e-300)
    slope, information = -errors @ standard, errors @ errors.T
    slope[n_mean:] += weights @ (1 - standard**2) / 2
    information[n_mean:, n_mean:] += weights @ weights.T / 2
    return slope / NUDGE, information / NUDGE**2
