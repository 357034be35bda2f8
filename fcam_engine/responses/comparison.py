"""Comparing the groups of a fit with the run, not the frame, as the unit of replication.

The sampler takes frames to be independent. Real spikes come in bursts and states, so its own
intervals and its partition would find differences between labels that were drawn at random.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fcam_engine.finished_fit import Fit
from fcam_engine.responses.bands import rate_band
from fcam_engine.responses.firing import Firing
from fcam_engine.responses.partition import partition_groups
from fcam_engine.responses.runs import Floats, GroupCounts, Runs, count_groups
from fcam_engine.results import (
    ClusterCount,
    DistributionalClusters,
    GroupRate,
    Interval,
)

MOST_DRAWS = 1500
FEWEST_DRAWS = 250
DRAWN_IN_ALL = 8000
FEWEST_OF_AN_AMPLITUDE = 10
"""Smaller amplitude clusters are joined with the next larger amplitude."""
MOST_AMPLITUDES = 8
CLEAR_STEP = 3
"""In standard deviations of the noise in a step."""


def compared_by_runs(fit: Fit, tilts: Floats, rng: np.random.Generator) -> Fit:
    """The fit with the intervals and draws of its groups' rates, and its partition, from the runs.

    `tilts` are draws of a factor on each group's rate of action potentials.
    The preset `paper` keeps the sampler's partition.
    """
    firing, codes, rate = Firing.of(fit), fit.groups.codes, fit.summary.frame_rate_hz
    starts = np.append(0, np.flatnonzero(codes[1:] != codes[:-1]) + 1)
    runs = Runs.of(codes[starts], np.diff(starts, append=len(codes)), len(fit.groups.labels))
    frames = runs.sums(firing.observed)
    jump_doubt, spike_doubt = _doubts(fit, firing)
    jumps = count_groups(runs, runs.sums(fit.frames.pps * firing.observed), frames, jump_doubt)
    draws = _rate_draws(jumps, rng) * rate
    rates = [
        replace(group, expected_rate_hz=interval)
        for group, interval in zip(fit.rates.groups, Interval.of_columns(draws), strict=True)
    ]
    fit = replace(fit, rates=replace(fit.rates, groups=rates), rate_draws=draws.astype(np.float32))
    if runs.n_groups == 1:
        return fit

    spikes = count_groups(runs, runs.sums(firing.expected), frames, spike_doubt)
    spread, scale = (spikes.own_dispersion, spikes.own_freedom), firing.draws.scale
    _, lower, upper = rate_band(spikes.counts, spikes.exposure / rate, *spread, scale)
    rates = list(map(_widened, rates, lower.tolist(), upper.tolist()))
    draws = _rate_draws(spikes, rng) * rate * np.resize(scale, (len(draws), 1))
    draws *= np.resize(tilts, draws.shape)
    fit = replace(
        fit, rates=replace(fit.rates, groups=rates), spike_rate_draws=draws.astype(np.float32)
    )
    if fit.summary.settings.preset == "paper":
        return fit
    return replace(fit, clusters=replace(fit.clusters, distributional=_clusters(fit, runs, spikes)))


def _doubts(fit: Fit, firing: Firing) -> tuple[Floats, Floats]:
    """The posterior variance of each group's number of jumps, and of action potentials."""
    draws, shape = firing.draws, (len(firing.draws), len(fit.groups.labels))
    cell = np.repeat(np.arange(shape[0]) * shape[1], np.diff(draws.stops, prepend=0))
    cell += fit.groups.codes[draws.frames]
    seen = firing.observed[draws.frames]
    jumps, spikes = (
        np.bincount(cell, weights, shape[0] * shape[1]).reshape(shape).var(axis=0)
        for weights in (seen, draws.counts * seen)
    )
    return jumps, spikes


def _rate_draws(total: GroupCounts, rng: np.random.Generator) -> Floats:
    """Draws x groups, a frame: Jeffreys's posterior for counts that come `dispersion` at a time."""
    n_draws = int(np.clip(DRAWN_IN_ALL // len(total.counts), FEWEST_DRAWS, MOST_DRAWS))
    freedom = np.maximum(total.own_freedom, 3)
    shape = (n_draws, len(freedom))
    dispersion = total.own_dispersion * freedom / rng.chisquare(freedom, shape)
    return rng.gamma(total.counts / dispersion + 0.5, dispersion) / np.maximum(total.exposure, 1)


def _widened(group: GroupRate, lower: float, upper: float) -> GroupRate:
    own = group.spike_rate_hz
    if own is None or np.isnan(lower):
        return group
    return replace(
        group, spike_rate_hz=Interval(own.mean, min(own.lower, lower), max(own.upper, upper))
    )


def _clusters(fit: Fit, runs: Runs, spikes: GroupCounts) -> DistributionalClusters:
    labels, seen = fit.groups.labels, np.flatnonzero(spikes.exposure > 0)
    sampled = fit.clusters.distributional.partition
    cluster_of = {label: k for k, cluster in enumerate(sampled) for label in cluster}
    start = np.array([cluster_of.get(label, 0) for label in labels])
    found = partition_groups(spikes, _amplitude_counts(fit, runs), start)
    members: dict[int, list[str]] = {}
    for group, cluster in zip(seen, found.clusters.tolist(), strict=True):
        members.setdefault(cluster, []).append(labels[group])
    together = np.eye(len(labels))
    together[np.ix_(seen, seen)] = found.together
    return DistributionalClusters(
        groups=list(labels),
        partition=list(members.values()),
        probability=found.probability,
        coclustering=together.round(4).tolist(),
        n_clusters=[ClusterCount(*each) for each in sorted(found.n_clusters.items())],
    )


def _amplitude_counts(fit: Fit, runs: Runs) -> list[GroupCounts]:
    """Each amplitude's jumps, out of all the clear jumps.

    The sampler gives a jump of doubtful size the amplitude that its group has most, which would
    bear out any partition. So a jump goes to the cluster nearest to its step in the trace itself.
    """
    jumps, trace = fit.candidates, fit.frames.trace
    gamma, rest = fit.summary.parameters.gamma.mean, fit.summary.parameters.baseline.mean
    steps = (trace[jumps.frame] - rest) - gamma * (trace[np.maximum(jumps.frame - 1, 0)] - rest)
    clear = steps > CLEAR_STEP * np.sqrt(fit.summary.parameters.sigma2.mean * (1 + gamma**2))
    steps, frames, clusters = steps[clear], jumps.frame[clear], jumps.cluster[clear]
    clusters = _joined(np.bincount(clusters))[clusters]
    n_amplitudes, n_pieces = int(clusters.max(initial=0)) + 1, len(runs.edges) - 1
    if n_amplitudes < 2:
        return []
    centres = np.sort(np.bincount(clusters, steps) / np.bincount(clusters))
    amplitude = np.searchsorted((centres[1:] + centres[:-1]) / 2, steps)
    cell = amplitude * n_pieces + np.searchsorted(runs.edges, frames, side="right") - 1
    counts = np.bincount(cell, minlength=n_amplitudes * n_pieces).astype(np.float64)
    counts = counts.reshape(n_amplitudes, len(runs.codes), -1)
    of_all = counts.sum(axis=0)
    return [
        count_groups(runs, each, of_all, least=1 - each.sum() / of_all.sum()) for each in counts
    ]


def _joined(sizes: NDArray[np.integer]) -> NDArray[np.intp]:
    """New numbers for clusters in order of amplitude, so that none is small."""
    fewest = max(FEWEST_OF_AN_AMPLITUDE, sizes.sum() // (2 * MOST_AMPLITUDES))
    numbers, number, held = [], 0, 0
    for size in sizes.tolist():
        numbers.append(number)
        held += size
        if held >= fewest:
            number, held = number + 1, 0
    return np.minimum(np.array(numbers, dtype=np.intp), max(number - 1, 0))
