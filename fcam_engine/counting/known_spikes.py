"""The yardstick of a trace whose spikes are known, as evoked or recorded electrically."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fcam_engine.calibration.calibrate import CalibratedTrace
from fcam_engine.cell import Estimate
from fcam_engine.counting.events import Events, amplitude_of, kept_share
from fcam_engine.counting.rules import Rules
from fcam_engine.counting.yardstick import Evidence, Yardstick, curvature_of
from fcam_engine.sampling.posterior import Posterior
from fcam_engine.signals import Trace, decayed

BEFORE_S, AFTER_S = 0.05, 0.15
"""A jump belongs to a known spike from this long before it to this long after, or two frames."""
OF_CURVATURES = (0.55, 0.1, 0.15, 0.15, 0.05)
"""Their prior. Lone spikes say nothing of a curvature, and none is then assumed."""
EXPLAINED, ABOVE_CHANCE = 0.3, 3.0
"""The known spikes must explain this share of the jumps that chance would not, or this many
standard errors."""


def with_known_spikes(
    calibrated: CalibratedTrace,
    posterior: Posterior,
    events: Events,
    evidence: Evidence,
    otherwise: Yardstick,
    rules: Rules,
) -> Yardstick:
    """The curvature under which a spike counts the same in a burst as alone, and the unit that
    then gives the known number."""
    known, rate = calibrated.known_spikes, calibrated.frame_rate_hz
    spikes = np.flatnonzero(known)
    if spikes.size == 0:
        return replace(otherwise, unexplained_spikes=True)
    before, after = (max(round(span * rate), 2) for span in (BEFORE_S, AFTER_S))
    firsts = spikes[np.diff(spikes, prepend=-np.inf) > before + after] - before
    lasts = spikes[np.diff(spikes, append=np.inf) > before + after] + after
    burst = np.maximum(firsts.searchsorted(np.arange(len(known)), "right") - 1, 0)
    near = (np.arange(len(known)) >= firsts[burst]) & (np.arange(len(known)) <= lasts[burst])
    if not _explain(events, near):
        return replace(otherwise, unexplained_spikes=True)

    numbers = np.bincount(burst, known).astype(np.float64)
    crowding = (
        np.bincount(burst, known * decayed(known, posterior.calcium.dynamics.gamma)) / numbers
    )

    def masses(curvature: float) -> Trace:
        weighted = events.jumps * events.weights(curvature, otherwise.drift.mean)
        own = np.bincount(burst[events.frames], weighted * near[events.frames], len(numbers))
        return own.astype(np.float64)

    fits = [_evenness(masses(each), numbers, crowding) for each in evidence.possible]
    curvature = curvature_of(evidence.possible, np.multiply(fits, OF_CURVATURES[: len(fits)]))
    found = masses(curvature.mean)
    mass = found.sum() / numbers.sum()
    scatter = np.hypot.reduce(found / mass - numbers) / numbers.sum()
    spread = math.sqrt(scatter**2 + evidence.slack**2 + (0.25 / len(numbers)) ** 2)
    every = events.masses(events.weights(curvature.mean, otherwise.drift.mean))
    for _ in range(8):  # What is counted elsewhere, and what passes for a stray, depends on it.
        mass = float(every @ kept_share(every / mass, rules.stray)) / numbers.sum()
    unit = Estimate.around(amplitude_of(mass, curvature.mean), spread)
    return Yardstick(unit, True, curvature, otherwise.drift, "known_spikes", given=True)


def _explain(events: Events, near: NDArray[np.bool_]) -> bool:
    masses, chance = events.masses(), min(float(near.mean()), 0.99)
    excess = events.jumps @ near[events.frames] - chance * masses.sum()
    error = math.sqrt(chance * (1 - chance) * (masses @ masses))
    enough = min(EXPLAINED * (1 - chance) * masses.sum(), ABOVE_CHANCE * error)
    return bool(masses.sum() > 1 and (excess > enough or chance > 0.9))


def _evenness(masses: Trace, numbers: Trace, crowding: Trace) -> float:
    """The likelihood that the mass of a spike does not change with the spikes around it."""
    excess = masses / (masses.sum() / numbers.sum() + 1e-300) - numbers
    logs = np.log(crowding)
    terms = excess * (logs - np.average(logs, weights=numbers))
    return math.exp(-0.5 * terms.sum() ** 2 / (terms @ terms + 1e-9)) + 1e-300
