"""Each draw's jumps as action potentials."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcam_engine.calibration.calibrate import CalibratedTrace
from fcam_engine.counting.unit import Unit, find_unit
from fcam_engine.sampling.posterior import Posterior
from fcam_engine.signals import Trace, hill_starts, smoothed, weighted_quantile

LINEAR_SPREAD = 0.06
"""A unit that is this well known without any discount shows a linear indicator."""
DISCOUNT, BUSY = 5.0, 4.0
LEAST_EVENT = 0.4
"""In units. Anything smaller is a stray: neuropil, or a tail that the kinetics do not fit."""


@dataclass(frozen=True, eq=False)
class Counts:
    unit: Unit
    of_jump: Trace
    """The action potentials in each jump of the draws."""
    of_frame: Trace
    """Their posterior mean."""
    of_group: Trace
    """Draws x groups, in the frames observed."""
    clarity: float
    """The geometric mean of the unit and a smallish event, in standard errors."""
    discounted: bool


def count(calibrated: CalibratedTrace, posterior: Posterior, unit: Unit | None = None) -> Counts:
    """With the unit that the events show, unless another is given."""
    draws, activity, groups = posterior.draws, posterior.activity, posterior.model.groups
    floor, options, found = (
        posterior.model.prior.amplitude_floor,
        calibrated.options,
        calibrated.found,
    )
    starts = hill_starts(smoothed(activity, calibrated.frame_rate_hz))
    seen = activity * calibrated.observed + 1e-12
    masses = np.add.reduceat(seen, starts)
    smallish = weighted_quantile(masses, masses, 0.25)
    amplitudes = draws.amplitudes.astype(np.float64)
    own = find_unit(masses, calibrated, floor)
    automatic = options.compression == "auto" and options.compression_scale is None
    supralinear = automatic and not found.busy and not found.estimates.ideal
    discounted = supralinear and own.spread > LINEAR_SPREAD
    if discounted:
        level = posterior.calcium.transients
        discount = 1 / np.sqrt(1 + DISCOUNT / (smallish + BUSY * level.mean()) * level)
        own = find_unit(np.add.reduceat(seen * discount, starts), calibrated, floor)
        amplitudes *= discount[draws.frames]

    unit = unit or own
    draw = draws.draw_of_spike()
    event = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(activity)))[draws.frames]
    of_jump = _whole_events(amplitudes / unit.amplitude, draw * np.int64(len(starts)) + event, unit)
    n_groups = len(groups.labels)
    cell = draw * np.int64(n_groups) + groups.codes[draws.frames]
    of_group = np.bincount(cell, of_jump * calibrated.observed[draws.frames], len(draws) * n_groups)
    of_frame = np.bincount(draws.frames, of_jump, len(activity)) / len(draws)
    return Counts(
        unit,
        of_jump,
        of_frame,
        of_group.reshape(-1, n_groups).astype(np.float64),
        (smallish * unit.amplitude) ** 0.5 / found.resolution,
        discounted,
    )


def _whole_events(units: Trace, event: NDArray[np.int64], unit: Unit) -> Trace:
    """Scale the jumps of each event, so that it holds no action potential, or one at least."""
    if len(units) == 0:
        return units
    firsts = np.flatnonzero(np.diff(event, prepend=-1))
    sums = np.add.reduceat(units, firsts)
    counts = np.maximum(np.round(sums) if unit.resolved else sums, 1) * (sums > LEAST_EVENT)
    return np.asarray(
        units * np.repeat(counts / (sums + 1e-300), np.diff(firsts, append=len(units)))
    )
