"""The two layers of clusters, as section 4 of the paper summarises them."""

import numpy as np
from numpy.typing import NDArray

from fcam_engine.finished_fit import Candidates
from fcam_engine.groups import Groups
from fcam_engine.results import (
    AmplitudeCluster,
    AmplitudeDistributions,
    ClusterCount,
    DistributionalClusters,
    Interval,
    Notice,
    ObservationalClusters,
)
from fcam_engine.sampling.draws import Draws
from fcam_engine.sampling.kernels.partition_search import ABSENT
from fcam_engine.sampling.kernels.state import Integers
from fcam_engine.summaries.partitions import minimise_vi, numbered_in_order

GROUP_SEARCH_DRAWS = 1000
SPIKE_SEARCH_DRAWS = 100
AMPLITUDE_BINS = 30
MOST_NAMED = 5


def cluster_groups(draws: Draws, labels: tuple[str, ...]) -> DistributionalClusters:
    if len(labels) == 1:
        return DistributionalClusters(
            [*labels], [[*labels]], 1.0, [[1.0]], [ClusterCount(1, 1.0)], []
        )
    partitions = numbered_in_order(draws.clusters)
    distinct, frequency = np.unique(partitions, axis=0, return_counts=True)
    searched = partitions[:: -(-len(partitions) // GROUP_SEARCH_DRAWS)]
    estimate = minimise_vi(searched, distinct[np.argsort(-frequency, kind="stable")[:3]])
    together = np.zeros((len(labels), len(labels)))
    for k in range(distinct.max() + 1):
        members = (distinct == k).astype(np.float64)
        together += (members.T * frequency) @ members
    return DistributionalClusters.of(
        labels,
        partition=[
            [labels[j] for j in np.flatnonzero(estimate == k)] for k in range(estimate.max() + 1)
        ],
        probability=float((partitions == estimate).all(axis=1).mean()),
        together=together / len(partitions),
        n_clusters=_posterior_of(draws.scalars["n_clusters"]),
    )


def undecided_partition(clusters: DistributionalClusters) -> list[Notice]:
    named = ", ".join(map(repr, (clusters.undecided or [])[:MOST_NAMED]))
    message = (
        f"The partition is undecided: it has a probability of {clusters.probability:.2f}, and "
        f"another seed may group {named} differently. Report coclustering, not the partition."
    )
    return [Notice("undecided_partition", message)] if named else []


def partition_spikes(draws: Draws, frames: NDArray[np.int64], n_frames: int) -> Integers:
    """The amplitude cluster of each of these frames. A draw without a spike there has no say."""
    few = draws.at_most(SPIKE_SEARCH_DRAWS)
    position = _spread(np.arange(len(frames)), frames, n_frames)[few.frames]
    listed = position != ABSENT
    labels = np.full((len(few), len(frames)), ABSENT, np.int32)
    labels[few.draw_of_spike()[listed], position[listed]] = few.labels[listed] - 1
    return minimise_vi(labels, labels[[0, -1]])


def cluster_values(
    draws: Draws,
    frames: NDArray[np.int64],
    cluster: Integers,
    called: NDArray[np.bool_],
    n_frames: int,
) -> NDArray[np.float64]:
    """Draws x clusters: the mean of A_t over a cluster's called frames, or over all if none is."""
    n = int(cluster.max(initial=-1)) + 1
    counted = called | (np.bincount(cluster[called], minlength=n) == 0)[cluster]
    of_spike = _spread(cluster[counted], frames[counted], n_frames)[draws.frames]
    cell = draws.draw_of_spike() * (n + 1) + (of_spike + 1)
    sums = np.bincount(cell, draws.amplitudes, len(draws) * (n + 1)).reshape(len(draws), n + 1)
    return sums[:, 1:] / np.bincount(cluster[counted], minlength=n)


def describe_amplitudes(
    draws: Draws,
    values: NDArray[np.float64],
    candidates: Candidates,
    called: NDArray[np.bool_],
    groups: Groups,
) -> ObservationalClusters:
    clusters = []
    for k, value in enumerate(values.T):
        counts = np.bincount(
            candidates.group[called & (candidates.cluster == k)], minlength=len(groups.labels)
        )
        by_group = dict(zip(groups.labels, counts.tolist(), strict=True))
        clusters.append(AmplitudeCluster(k, Interval.of(value), int(counts.sum()), by_group))
    n_clusters = _posterior_of(draws.scalars["n_occupied"])
    return ObservationalClusters(clusters, n_clusters, _histograms(draws, groups))


def _histograms(draws: Draws, groups: Groups) -> AmplitudeDistributions:
    if draws.amplitudes.size == 0:
        return AmplitudeDistributions([], {label: [] for label in groups.labels})
    top = max(float(draws.amplitudes.max()), 1e-30)
    bins = np.minimum(
        (draws.amplitudes * (AMPLITUDE_BINS / top)).astype(np.int32), AMPLITUDE_BINS - 1
    )
    cell = groups.codes[draws.frames] * AMPLITUDE_BINS + bins
    counts = np.bincount(cell, minlength=len(groups.labels) * AMPLITUDE_BINS) / len(draws)
    by_group = dict(
        zip(groups.labels, counts.reshape(-1, AMPLITUDE_BINS).round(4).tolist(), strict=True)
    )
    return AmplitudeDistributions(np.linspace(0, top, AMPLITUDE_BINS + 1).tolist(), by_group)


def _posterior_of(counts: NDArray[np.int64]) -> list[ClusterCount]:
    values, frequency = np.unique(counts, return_counts=True)
    return [
        ClusterCount(int(n), float(f / len(counts))) for n, f in zip(values, frequency, strict=True)
    ]


def _spread(values: NDArray[np.integer], frames: NDArray[np.int64], n_frames: int) -> Integers:
    by_frame = np.full(n_frames, ABSENT, np.int32)
    by_frame[frames] = values
    return by_frame
