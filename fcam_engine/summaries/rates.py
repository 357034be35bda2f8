"""Each group's firing rates, from draws of the spikes."""

import numpy as np
from numpy.typing import NDArray

from fcam_engine.groups import Groups
from fcam_engine.results import FiringRates, GroupRate, Interval
from fcam_engine.sampling.draws import Draws

BURST_S = 1.0
"""The interval of the expected rate allows for spikes that cluster on up to this scale."""
DISPERSION_DRAWS = 50


def firing_rates(
    draws: Draws,
    called: NDArray[np.bool_],
    groups: Groups,
    frame_rate_hz: float,
    rng: np.random.Generator,
) -> tuple[FiringRates, NDArray[np.float64]]:
    """The rates, and draws x groups of the expected rate."""
    shape = (len(draws), len(groups.labels))
    cell = draws.draw_of_spike() * shape[1] + groups.codes[draws.frames]
    counts = np.bincount(cell, minlength=np.prod(shape)).reshape(shape)
    detected = np.bincount(cell[called[draws.frames]], minlength=counts.size).reshape(shape)
    n_called = np.bincount(groups.codes[called], minlength=shape[1])
    duration = np.bincount(groups.codes) / frame_rate_hz
    spread = _dispersion(draws.at_most(DISPERSION_DRAWS), groups, round(BURST_S * frame_rate_hz))
    # The Jeffreys posterior of a Poisson rate, for counts that vary `spread` times as much.
    expected = rng.gamma((counts + 0.5) / spread, spread) / duration
    rates = [
        GroupRate(
            group=label,
            duration_s=float(duration[j]),
            n_spikes=int(n_called[j]),
            rate_hz=Interval.of(counts[:, j] / duration[j]),
            detected_rate_hz=Interval.of(detected[:, j] / duration[j]),
            expected_rate_hz=Interval.of(expected[:, j]),
        )
        for j, label in enumerate(groups.labels)
    ]
    return FiringRates(rates), expected


def _dispersion(draws: Draws, groups: Groups, reach: int) -> NDArray[np.float64]:
    """Each group's variance of the count over its mean: 1 for independent spikes, more for bursts.

    It is 1 plus the number of other spikes within `reach` frames of a spike, beyond what chance
    would put there.
    """
    n_frames, n_groups = len(groups.codes), len(groups.labels)
    group = groups.codes[draws.frames]
    position = (draws.draw_of_spike() * np.int64(n_groups) + group) * (
        n_frames + reach
    ) + draws.frames
    order = np.argsort(position, kind="stable")
    position = position[order]
    later = np.searchsorted(position, position + reach, side="right") - np.arange(1, len(order) + 1)
    spikes = np.bincount(group, minlength=n_groups) / len(draws)
    pairs = np.bincount(group[order], later, n_groups) / len(draws)
    by_chance = 2 * reach * spikes / np.bincount(groups.codes)
    return np.maximum(1 + 2 * pairs / np.maximum(spikes, 1) - by_chance, 1.0)
