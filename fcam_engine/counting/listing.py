"""The list of action potentials, each with a time, its interval and a probability."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d
from scipy.special import ndtr

from fcam_engine.calibration.calibrate import CalibratedTrace
from fcam_engine.cell import Z
from fcam_engine.counting.counts import Counts
from fcam_engine.fdr import LOWEST_THRESHOLD
from fcam_engine.finished_fit import Listing
from fcam_engine.sampling.draws import Draws
from fcam_engine.sampling.posterior import Posterior
from fcam_engine.signals import Trace

NEAR_S = 0.1
QUIET_HZ = 0.5
TIMING_DRAWS = 48
ENOUGH = 0.65
"""Of an action potential, near a time, for a draw to fire there. The unit's doubt blurs it."""
NO_STRAY = 0.25
"""Of a neuron's large events. That much is enough, whatever the unit."""
LEAST_SPREAD = 0.05


def list_candidates(calibrated: CalibratedTrace, posterior: Posterior, counts: Counts) -> Listing:
    """Each stretch of activity gets its expected number, at even steps of its running count."""
    draws, of_jump = posterior.draws, _one_at_least(posterior.draws, counts)
    expected = np.bincount(draws.frames, of_jump, len(counts.of_frame)) / len(draws)
    expected = expected * calibrated.observed
    near = max(NEAR_S * calibrated.frame_rate_hz, 1.0)
    frames = _frames(expected, QUIET_HZ / calibrated.frame_rate_hz, near)
    share, earliest, latest = _support(frames, near, draws, of_jump, counts)
    kept = share > LOWEST_THRESHOLD
    return Listing(
        frames[kept].astype(np.float64),
        # A spike shows first in the frame after it, or in the next if it rises slowly.
        np.maximum(np.minimum(earliest, frames)[kept] - 1.5, 0.0),
        np.maximum(latest, frames)[kept] + 0.5,
        share[kept],
        posterior.model.groups.codes[frames[kept]],
    )


def _one_at_least(draws: Draws, counts: Counts) -> Trace:
    """Each draw's jumps, scaled so that an event holds no action potential, or one at least."""
    event_of_frame = np.zeros(len(counts.of_frame), np.int64)
    event_of_frame[counts.events.frames] = counts.events.event
    events = draws.draw_of_spike() * np.int64(len(event_of_frame)) + event_of_frame[draws.frames]
    own = np.cumsum(np.diff(events, prepend=-1) != 0) - 1
    sums = np.bincount(own, counts.of_jump) + 1e-300
    factors = np.maximum(1 / sums, 1) * (sums > counts.rules.least_spike)
    return np.asarray(counts.of_jump * factors[own])


def _frames(expected: Trace, quiet: float, near: float) -> NDArray[np.int64]:
    busy = maximum_filter1d(expected, 2 * int(min(near / 2, len(expected))) + 1) > quiet
    edges = np.flatnonzero(np.diff(busy, prepend=False, append=False))
    running = np.append(0, np.cumsum(expected))
    before, totals = running[edges[::2]], running[edges[1::2]] - running[edges[::2]]
    numbers = np.round(totals).astype(np.int64)
    stretch = np.repeat(np.arange(len(numbers)), numbers)
    rank = np.arange(len(stretch)) - (np.cumsum(numbers) - numbers)[stretch]
    marks = before[stretch] + (rank + 0.5) * totals[stretch] / numbers[stretch]
    return np.asarray(np.searchsorted(running, marks) - 1)


def _support(
    frames: NDArray[np.int64], near: float, draws: Draws, of_jump: Trace, counts: Counts
) -> tuple[Trace, Trace, Trace]:
    """The share of draws that fire near each frame, and where 95% of their nearest jumps lie."""
    chosen = list(draws.spread_over(TIMING_DRAWS))
    fires, nearest = np.empty((2, len(chosen), len(frames)))
    for row, (_, own) in enumerate(chosen):
        jumps, running = draws.frames[own], np.append(0, np.cumsum(of_jump[own]))
        low = running[jumps.searchsorted(frames - near)]
        fires[row] = running[jumps.searchsorted(frames + near, "right")] - low
        around = np.concatenate([[-np.inf], jumps[of_jump[own] > 0], [np.inf]])
        after = around.searchsorted(frames)
        ahead, behind = around[after] - frames, around[after - 1] - frames
        nearest[row] = np.where(ahead <= -behind, ahead, behind)
    enough = min(ENOUGH, NO_STRAY * counts.in_large_event)
    unit = counts.yardstick.unit
    spread = max(np.log(unit.upper / unit.mean) / Z, LEAST_SPREAD)
    fires = ndtr(np.log(fires / enough + 1e-9) / spread)
    nearest = np.sort(np.where(np.abs(nearest) <= 3 * near, nearest, 0), axis=0)
    tail = int(0.025 * len(chosen))
    return fires.mean(axis=0), frames + nearest[tail], frames + nearest[-1 - tail]
