"""The experiment's answer, from the small parts of each neuron's result."""

from collections import Counter

import numpy as np

from fcam_engine.fdr import pps_threshold
from fcam_engine.posterior import Candidates
from fcam_engine.results import Summary
from fcam_io.experiment.source import Experiment, Member
from fcam_io.readers.recording import Array
from fcam_io.schemas.batches import (
    BatchSummary,
    NeuronSpikes,
    NeuronSummary,
    PartitionCount,
    Raster,
)

Partition = tuple[tuple[int, ...], ...]


def summarise(experiment: Experiment, offset: int = 0, limit: int | None = None) -> BatchSummary:
    """`offset` and `limit` choose the neurons that are listed. The totals are over all of them."""
    reading = experiment.reading
    members = experiment.members("summary", "rates", "partition", offset=offset, limit=limit)
    neurons = [_row(member) for member in members]
    if offset or limit is not None:
        every = experiment.members("partition")
        partitions = [member.result.partition.partition for member in every if member.result]
    else:
        partitions = [neuron.partition for neuron in neurons if neuron.partition]
    positions = {label: i for i, label in enumerate(reading.groups)}
    counts = Counter(_canonical(partition, positions) for partition in partitions)
    return BatchSummary(
        id=experiment.id,
        status=experiment.status,
        groups=reading.groups,
        neurons=neurons,
        skipped=reading.skipped,
        n_fitted=len(partitions),
        partitions=[
            PartitionCount(
                partition=[[reading.groups[i] for i in cluster] for cluster in partition],
                n_neurons=count,
            )
            for partition, count in counts.most_common()
        ],
        coclustering=_coclustering(counts, len(reading.groups)),
    )


def raster(
    experiment: Experiment, fdr: float | None = None, offset: int = 0, limit: int | None = None
) -> Raster:
    reading = experiment.reading
    neurons = []
    for member in experiment.members("summary", "candidates", offset=offset, limit=limit):
        frames = None
        if member.result:
            candidates = member.result.candidates
            frames = candidates.frame[called(member.result.summary, candidates, fdr)].tolist()
        neurons.append(NeuronSpikes(name=member.name, job_id=member.job_id, frames=frames))
    return Raster(
        n_frames=reading.n_frames,
        frame_rate_hz=reading.frame_rate_hz,
        start_s=reading.start_s,
        groups=reading.groups,
        epochs=experiment.epochs,
        neurons=neurons,
    )


def called(summary: Summary, candidates: Candidates, fdr: float | None = None) -> Array:
    """Which of the candidates are spikes at `fdr`, by default the fit's own."""
    return candidates.pps > pps_threshold(candidates.pps, fdr or summary.fdr)


def _row(member: Member) -> NeuronSummary:
    row = NeuronSummary(
        name=member.name, job_id=member.job_id, status=member.status, error=member.error
    )
    if member.result is None:
        return row
    summary = member.result.summary
    fitted = {
        "n_spikes": summary.n_spikes,
        "converged": summary.converged,
        "decay_time_s": summary.parameters.decay_time_s,
        "warnings": summary.warnings,
        "partition": member.result.partition.partition,
        "rates": member.result.rates.groups,
    }
    return row.model_copy(update=fitted)


def _canonical(partition: list[list[str]], positions: dict[str, int]) -> Partition:
    """One spelling for a partition, whatever the order of its clusters and their members."""
    return tuple(
        sorted(tuple(sorted(positions[label] for label in cluster)) for cluster in partition)
    )


def _coclustering(counts: Counter[Partition], n_groups: int) -> list[list[float]]:
    if not counts:
        return []
    together = np.zeros((n_groups, n_groups))
    for partition, count in counts.items():
        for cluster in partition:
            together[np.ix_(cluster, cluster)] += count
    shares: list[list[float]] = (together / counts.total()).tolist()
    return shares
