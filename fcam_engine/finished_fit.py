"""A finished fit, and the questions that it answers without a refit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from fcam_engine.clock import Clock, Session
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
    sessions: Sequence[Session] = field(default=(), kw_only=True)
    """Where the recording pauses, so that the times below are those of its file."""

    @property
    def partition(self) -> Partition:
        """Which groups share one distribution of activity."""
        clusters = self.clusters.distributional
        return Partition(clusters.partition, clusters.probability)

    def action_potentials(
        self, fdr: float | None = None, *, group: str | None = None
    ) -> ActionPotentials:
        """A row each, with its time and probability.

        Args:
            fdr: Another false discovery rate than that of the settings.
            group: Only those under this stimulus label. The threshold stays the whole trace's.

        Example:
            >>> times = [each.time_s for each in fit.action_potentials(fdr=0.01)]
        """
        if (listing := self.listing) is None:
            raise ValueError("This result is from before fcam counted action potentials. Refit it.")
        summary, labels = self.summary, self.groups.labels
        level = summary.fdr if fdr is None else fdr
        listed = listing.probability > pps_threshold(listing.probability, level)
        listed &= self._under(group, listing.group)
        positions = np.stack([listing.position, listing.earliest, listing.latest], axis=1)[listed]
        times = summary.start_s + positions / summary.frame_rate_hz
        # An interval moves with its action potential, and so never spans a pause.
        times += Clock.of(summary, self.sessions).in_file(times[:, :1]) - times[:, :1]
        cells = (times, listing.probability[listed], listing.group[listed])
        rows = zip(*(column.tolist() for column in cells), strict=True)
        return ActionPotentials(
            level,
            [
                ActionPotential(time_s, earliest_s, latest_s, probability, labels[code])
                for (time_s, earliest_s, latest_s), probability, code in rows
            ],
            summary.counts,
        )

    def spikes(self, fdr: float | None = None, *, group: str | None = None) -> Spikes:
        """The frames with a jump in calcium, a row each. One can hold several action potentials.

        Args:
            fdr: Another false discovery rate than that of the settings.
            group: Only those under this stimulus label. The threshold stays the whole trace's.

        Example:
            >>> amplitudes = [spike.amplitude for spike in fit.spikes(group="movie")]
        """
        candidates, labels = self.candidates, self.groups.labels
        level = self.summary.fdr if fdr is None else fdr
        threshold = pps_threshold(candidates.pps, level)
        times = Clock.of(self.summary, self.sessions).times_of(candidates.frame)
        called = (candidates.pps > threshold) & self._under(group, candidates.group)
        spikes = [
            Spike(
                frame=int(candidates.frame[i]),
                time_s=float(times[i]),
                pps=float(candidates.pps[i]),
                amplitude=float(candidates.amplitude[i]),
                group=labels[candidates.group[i]],
                cluster=int(candidates.cluster[i]),
            )
            for i in np.flatnonzero(called)
        ]
        return Spikes(level, threshold, spikes)

    def firing_rates(self, reference: str | None = None) -> FiringRates:
        """The rates under each stimulus label, as `groups`.

        Args:
            reference: A label. Each of the others then also has its difference from that one.

        Example:
            >>> rates = {rate.group: rate.spike_rate_hz for rate in fit.firing_rates().groups}
        """
        if reference is None:
            return self.rates
        return compare_rates(self.rates, self.rate_draws, reference, self.spike_rate_draws)

    def _under(self, group: str | None, codes: NDArray[np.int32]) -> NDArray[np.bool_]:
        if group is not None and group not in self.groups.labels:
            raise ValueError(f"There is no group {group!r}. See `groups.labels`.")
        return np.array([group in (None, label) for label in self.groups.labels])[codes]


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
            ratio = None
            # Earlier releases' rates have no `counts`, and their draws lack a ratio's doubts.
            if rates.counts and base.spike_rate_hz.mean > 0:
                mean = rate.spike_rate_hz.mean / base.spike_rate_hz.mean
                spread = Interval.of(spike_draws[:, j] / np.maximum(spike_draws[:, k], 1e-30))
                ratio = Interval(mean, min(spread.lower, mean), max(spread.upper, mean))
            rate = replace(
                rate,
                spike_difference_hz=difference,
                spike_probability_greater=greater,
                spike_rate_ratio=ratio,
            )
        compared.append(rate)
    return FiringRates(compared, reference, rates.counts)


def _difference(draws: NDArray[np.float32], group: int, reference: int) -> tuple[Interval, float]:
    difference = draws[:, group].astype(np.float64) - draws[:, reference]
    return Interval.of(difference), float(np.mean(difference > 0))
