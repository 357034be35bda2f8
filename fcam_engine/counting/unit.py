"""The amplitude of one action potential, from how a neuron's events crowd at its multiples.

An event of k action potentials has a mass near k units, k is geometric, and some events are small
strays. The posterior of the unit is summed over how bursty the cell is, how many strays it has and
how much its amplitudes scatter. Where no multiples show, it falls back on its prior: that the
largest events of a neuron hold four or five action potentials.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from fcam_engine.calibration.calibrate import CalibratedTrace
from fcam_engine.signals import Trace, weighted_quantile

STEP = 0.05
"""Of the grid of log masses."""
N_BINS = 80
OFFSETS = np.arange(-40, 70)
"""The units that are weighed, in steps from the smallest mass that counts."""
LOG_UNITS = (OFFSETS + 0.5) * STEP
SCATTERS = np.array([0.04, 0.07, 0.11, 0.16, 0.23, 0.33, 0.5])
BURSTINESS = np.array([0.03, 0.2, 0.4, 0.55, 0.7, 0.85])
STRAY_SHARES = np.array([0.01, 0.15, 0.5])
POWERS = (1.0, 1.2)
"""k action potentials in one event have a mass of k to one of these powers."""
MOST_EVENTS = 60
"""Real events are not independent draws of this model, so all count as no more than this many."""
LARGE_EVENT, PRIOR_SPREAD = 4.6, 0.5
WIDEST_RANGE = 25
"""From the smallest mass that counts to the large ones."""
DISTINCT = 6.5
"""In standard errors. Below it, the sampler's own atoms can make real events look alike."""
TRUST = 0.5
"""Where no multiples show, a real cell's unit is taken this far from its prior to its posterior."""
RESOLVED_SPREAD = 0.15
RELATIVE_SPREAD = 0.55
LEAST_EVENTS = 5


@dataclass(frozen=True)
class Unit:
    amplitude: float
    spread: float
    """The standard deviation of its log."""
    resolved: bool
    large_event: float
    """In units."""


def find_unit(masses: Trace, calibrated: CalibratedTrace, floor: float) -> Unit:
    resolution, ideal = calibrated.found.resolution, calibrated.found.estimates.ideal
    large = weighted_quantile(masses, masses, 0.9)
    smallest = max(2.5 * resolution, 0.8 * floor, large / WIDEST_RANGE)
    clear = masses[masses > smallest]
    if clear.size == 0:
        return Unit(smallest, RELATIVE_SPREAD, False, LARGE_EVENT)
    # Slower imaging merges more action potentials into one event.
    centre = math.log(large / LARGE_EVENT) + min(math.log(calibrated.frame_rate_hz / 30) / 2, 0)
    logs = math.log(smallest) + LOG_UNITS
    prior = np.exp(-0.5 * ((logs - centre) / PRIOR_SPREAD) ** 2) + 1e-200
    if ideal:  # or the cell never bursts
        prior += np.exp(-0.5 * ((logs - math.log(large)) / RESOLVED_SPREAD) ** 2)
    posterior = prior * _likelihood(clear / smallest, resolution / smallest)
    mean = float(np.average(logs, weights=posterior))
    spread = math.sqrt(np.average((logs - mean) ** 2, weights=posterior))
    distinct = ideal or math.exp(mean) > DISTINCT * resolution
    resolved = spread < RESOLVED_SPREAD and clear.size >= LEAST_EVENTS and distinct
    amplitude = math.exp(mean if resolved or ideal else TRUST * mean + (1 - TRUST) * centre)
    return Unit(amplitude, spread if resolved else RELATIVE_SPREAD, resolved, large / amplitude)


def _likelihood(masses: Trace, resolution: float) -> Trace:
    """Of each of LOG_UNITS, from masses of 1 and more."""
    bins = np.minimum((np.log(masses) / STEP).astype(np.int64), N_BINS - 1)
    histogram = np.bincount(bins, minlength=N_BINS) * (MOST_EVENTS / (MOST_EVENTS + masses.size))
    fits = _log_densities() @ histogram.astype(np.float32)
    fits = fits.reshape(len(SCATTERS), -1, len(OFFSETS))
    fits -= 50 * (SCATTERS[:, None, None] < 0.7 * np.minimum(resolution / np.exp(LOG_UNITS), 0.5))
    return np.asarray(np.exp(np.maximum(fits - fits.max(), -80)).sum(axis=(0, 1)), np.float64)


@cache
def _log_densities() -> np.typing.NDArray[np.float32]:
    """Of the bins of mass, with a row for each scatter, kind of cell and unit."""
    logs, k = np.arange(-80, 130) * STEP, np.arange(1, 41)[:, None]
    strays = 1 / (1 + np.exp((logs + 0.7) / 0.15))
    anything = 0.01 * np.exp(-0.25 * (logs - 0.5) ** 2) + 1e-9
    kinds = []
    for scatter in SCATTERS:
        width = np.maximum(scatter * k**-0.25, 0.7 * STEP)
        for power in POWERS:
            teeth = np.exp(-0.5 * ((logs - power * np.log(k)) / width) ** 2) / (2.5066 * width)
            for burstiness in BURSTINESS:
                events = ((1 - burstiness) * burstiness ** (k - 1) * teeth).sum(axis=0)
                kinds += [(1 - s) * events + s * strays + anything for s in STRAY_SHARES]
    densities = np.array(kinds, np.float32)[:, np.arange(N_BINS) - OFFSETS[:, None] + 80]
    return np.asarray(np.log(densities / densities.sum(axis=2, keepdims=True)).reshape(-1, N_BINS))
