"""Counting action potentials, with the median jump as the amplitude of one."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fcam_engine.groups import Groups
from fcam_engine.posterior import CountDraws, Listing
from fcam_engine.results import FiringRates, Interval
from fcam_engine.sampling.draws import Draws
from fcam_engine.summaries.spikes import SpikeSummaries

KEPT_DRAWS = 32


@dataclass(frozen=True, eq=False)
class Counted:
    unit: Interval
    total: Interval
    spike_rate_hz: NDArray[np.floating]
    rates: FiringRates
    listing: Listing
    draws: CountDraws


def count(
    draws: Draws,
    spikes: SpikeSummaries,
    groups: Groups,
    observed: NDArray[np.bool_],
    frame_rate_hz: float,
) -> Counted:
    called = spikes.candidates
    unit = float(np.median(called.amplitude)) if called.amplitude.size else 1.0
    counts = np.maximum(np.round(draws.amplitudes / unit), 1)
    shape = (len(draws), len(groups.labels))
    cell = draws.draw_of_spike() * shape[1] + groups.codes[draws.frames]
    totals = np.bincount(cell, counts * observed[draws.frames], np.prod(shape)).reshape(shape)
    seconds = np.bincount(groups.codes, observed) / frame_rate_hz
    rates = [
        replace(rate, spike_rate_hz=Interval.of(n / s) if s else None, observed_s=float(s))
        for rate, n, s in zip(spikes.rates.groups, totals.T, seconds, strict=True)
    ]
    each = np.repeat(
        np.arange(called.frame.size), np.maximum(np.round(called.amplitude / unit), 1).astype(int)
    )
    at = called.frame[each].astype(np.float64)
    few = draws.at_most(KEPT_DRAWS)
    return Counted(
        Interval(unit, unit, unit),
        Interval.of(totals.sum(axis=1)),
        np.bincount(draws.frames, counts, len(observed)) * (frame_rate_hz / len(draws)),
        FiringRates(rates),
        Listing(at, at - 1, at, called.pps[each], called.group[each]),
        CountDraws(
            np.cumsum(few.scalars["n_spikes"]),
            few.frames,
            np.maximum(np.round(few.amplitudes / unit), 1).astype(np.float32),
            np.ones(len(few), np.float32),
        ),
    )
