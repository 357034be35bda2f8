"""A finished fit, and the questions that it answers without a refit."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fcam_engine.fdr import pps_threshold
from fcam_engine.groups import Groups
from fcam_engine.results import (
    ActionPotential,
    ActionPotentials,
    Clusters,
    Diagnostics,
    FiringRates,
    Interval,
    Spike,
    Spikes,
    Summary,
)


@dataclass(frozen=True, eq=False)
class Frames:
    """One value a frame."""

    trace: NDArray[np.float32]
    """The trace as fitted, NaN where a frame is missing."""
    calcium: NDArray[np.float32]
    """The posterior mean of b + c_t, which lies on the trace."""
    pps: NDArray[np.float32]
    activity: NDArray[np.float32]
    """The posterior mean of A_t."""
    spike_rate_hz: NDArray[np.float32] | None = None
    """The expected action potentials a second."""


@dataclass(frozen=True, eq=False)
class Candidates:
    """The frames with PPS above 0.5, of which every false discovery rate calls a subset."""

    frame: NDArray[np.int64]
    pps: NDArray[np.float64]
    amplitude: NDArray[np.float64]
    group: NDArray[np.int32]
    """Positions in the group labels."""
    cluster: NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Listing:
    """Likely action potentials in order of time, of which every false discovery rate lists some.

    Times are in frames.
    """

    position: NDArray[np.float64]
    earliest: NDArray[np.float64]
    latest: NDArray[np.float64]
    probability: NDArray[np.float64]
    group: NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class CountDraws:
    """Posterior draws of the action potentials in each frame, at the likeliest unit amplitude."""

    stops: NDArray[np.int64]
    """Where each draw's entries of `frames` and `counts` end."""
    frames: NDArray[np.int32]
    counts: NDArray[np.float32]
    """Not always whole numbers."""
    scale: NDArray[np.float32]
    """For each draw, a factor on all its counts, from the doubt in the unit. It belongs in the
    interval of a rate, and not in a comparison of one neuron's rates."""

    def __len__(self) -> int:
        return len(self.stops)

    def draw(self, number: int) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
        """The frames of one draw that have action potentials, in order, and how many."""
        own = slice(self.stops[number - 1] if number else 0, self.stops[number])
        return self.frames[own], self.counts[own]


@dataclass(frozen=True)
class Partition:
    """The point estimate of the groups' clusters, without the matrices that stand behind it."""

    partition: list[list[str]]
    probability: float


@dataclass(frozen=True, eq=False)
class Fit:
    """The posterior summaries of one trace."""

    summary: Summary
    rates: FiringRates
    clusters: Clusters
    diagnostics: Diagnostics
    groups: Groups
    frames: Frames
    candidates: Candidates
    rate_draws: NDArray[np.float32]
    """Draws x groups of the expected rate of frames with a jump, in Hz."""
    listing: Listing | None = None
    count_draws: CountDraws | None = None
    spike_rate_draws: NDArray[np.float32] | None = None
    """As `rate_draws`, of action potentials."""

    @property
    def partition(self) -> Partition:
        """Which groups share one distribution of activity."""
        clusters = self.clusters.distributional
        return Partition(clusters.partition, clusters.probability)

    def action_potentials(self, fdr: float | None = None) -> ActionPotentials:
        """The action potentials listed at `fdr`, by default the one in the settings."""
        if self.listing is None:
            raise ValueError("This result is from before fcam counted action potentials. Refit it.")
        return list_action_potentials(self.summary, self.listing, self.groups.labels, fdr)

    def spikes(self, fdr: float | None = None) -> Spikes:
        """The spikes called at `fdr`, by default the one in the settings."""
        return call_spikes(self.summary, self.candidates, self.groups.labels, fdr)

    def firing_rates(self, reference: str | None = None) -> FiringRates:
        """Each group's rates, compared with the group `reference` if one is named."""
        if reference is None:
            return self.rates
        return compare_rates(self.rates, self.rate_draws, reference, self.spike_rate_draws)


def call_spikes(
    summary: Summary, candidates: Candidates, labels: tuple[str, ...], fdr: float | None
) -> Spikes:
    level = summary.fdr if fdr is None else fdr
    threshold = pps_threshold(candidates.pps, level)
    spikes = [
        Spike(
            frame=int(candidates.frame[i]),
            time_s=summary.start_s + int(candidates.frame[i]) / summary.frame_rate_hz,
            pps=float(candidates.pps[i]),
            amplitude=float(candidates.amplitude[i]),
            group=labels[candidates.group[i]],
            cluster=int(candidates.cluster[i]),
        )
        for i in np.flatnonzero(candidates.pps > threshold)
    ]
    return Spikes(level, threshold, spikes)


def list_action_potentials(
    summary: Summary, listing: Listing, labels: tuple[str, ...], fdr: float | None
) -> ActionPotentials:
    level = summary.fdr if fdr is None else fdr
    listed = listing.probability > pps_threshold(listing.probability, level)
    positions = np.stack([listing.position, listing.earliest, listing.latest], axis=1)[listed]
    rows = zip(
        (summary.start_s + positions / summary.frame_rate_hz).tolist(),
        listing.probability[listed].tolist(),
        listing.group[listed].tolist(),
        strict=True,
    )
    return ActionPotentials(
        level,
        [
            ActionPotential(time_s, earliest_s, latest_s, probability, labels[group])
            for (time_s, earliest_s, latest_s), probability, group in rows
        ],
    )


def compare_rates(
    rates: FiringRates,
    draws: NDArray[np.float32],
    reference: str,
    spike_draws: NDArray[np.float32] | None = None,
) -> FiringRates:
    """A group that was never observed is compared with none."""
    labels = [rate.group for rate in rates.groups]
    if reference not in labels:
        raise ValueError(f"There is no group {reference!r} to use as the reference.")
    k = labels.index(reference)
    base, compared = rates.groups[k], []
    for j, rate in enumerate(rates.groups):
        if 0 not in (rate.observed_s, base.observed_s):
            difference, greater = _difference(draws, j, k)
            rate = replace(rate, difference_hz=difference, probability_greater=greater)
        if spike_draws is not None and rate.spike_rate_hz and base.spike_rate_hz:
            spread, greater = _difference(spike_draws, j, k)
            mean = rate.spike_rate_hz.mean - base.spike_rate_hz.mean
            difference = Interval(mean, min(spread.lower, mean), max(spread.upper, mean))
            rate = replace(rate, spike_difference_hz=difference, spike_probability_greater=greater)
        compared.append(rate)
    return FiringRates(compared, reference)


def _difference(draws: NDArray[np.float32], group: int, reference: int) -> tuple[Interval, float]:
    difference = draws[:, group].astype(np.float64) - draws[:, reference]
    return Interval.of(difference), float(np.mean(difference > 0))
