"""The experiment's answer, from the small parts of each neuron's result."""

from collections import Counter

import numpy as np

from fcam_engine.fdr import pps_threshold
from fcam_engine.posterior import Candidates
from fcam_engine.results import Summary
from fcam_io.labels import timeline
from fcam_io.readers.recording import Array
from fcam_io.schemas.batches import (
    BatchSummary,
    NeuronSpikes,
    NeuronSummary,
    PartitionCount,
    Raster,
    Reading,
)
from fcam_io.schemas.jobs import LabelledSpan
from fcam_store import batches
from fcam_store.batches import BatchRecord, Member
from fcam_store.payloads import CANDIDATES, PARTITION, RATES, SUMMARY
from fcam_store.store import Store

Partition = tuple[tuple[int, ...], ...]


def summarise(
    store: Store, batch: BatchRecord, offset: int = 0, limit: int | None = None
) -> BatchSummary:
    """`offset` and `limit` choose the neurons that are listed. The totals are over all of them."""
    reading = Reading.model_validate(batch.intake)
    members = batches.members(
        store, batch.id, SUMMARY, RATES, PARTITION, offset=offset, limit=limit
    )
    neurons = [_row(member) for member in members]
    if offset or limit is not None:
        every = batches.members(store, batch.id, PARTITION)
        partitions = [PARTITION.of(member.result).partition for member in every if member.result]
    else:
        partitions = [neuron.partition for neuron in neurons if neuron.partition]
    positions = {label: i for i, label in enumerate(reading.groups)}
    counts = Counter(_canonical(partition, positions) for partition in partitions)
    return BatchSummary(
        id=batch.id,
        status=batch.status,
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
    store: Store, batch: BatchRecord, fdr: float | None, offset: int, limit: int | None
) -> Raster:
    reading = Reading.model_validate(batch.intake)
    neurons = []
    for member in batches.members(store, batch.id, SUMMARY, CANDIDATES, offset=offset, limit=limit):
        frames = None
        if member.result:
            candidates = CANDIDATES.of(member.result)
            frames = candidates.frame[called(SUMMARY.of(member.result), candidates, fdr)].tolist()
        neurons.append(NeuronSpikes(name=member.name, job_id=member.job_id, frames=frames))
    return Raster(
        n_frames=reading.n_frames,
        frame_rate_hz=reading.frame_rate_hz,
        start_s=reading.start_s,
        groups=reading.groups,
        epochs=epochs_of(store, batch, reading),
        neurons=neurons,
    )


def called(summary: Summary, candidates: Candidates, fdr: float | None = None) -> Array:
    """Which of the candidates are spikes at `fdr`, by default the fit's own."""
    return candidates.pps > pps_threshold(candidates.pps, fdr or summary.fdr)


def epochs_of(store: Store, batch: BatchRecord, reading: Reading) -> list[LabelledSpan]:
    groups = batches.groups_of(store, batch.id)
    return timeline(groups, reading.frame_rate_hz, reading.start_s).epochs if groups else []


def _row(member: Member) -> NeuronSummary:
    row = NeuronSummary(
        name=member.name, job_id=member.job_id, status=member.status, error=member.error
    )
    if member.result is None:
        return row
    summary = SUMMARY.of(member.result)
    fitted = {
        "n_spikes": summary.n_spikes,
        "converged": summary.converged,
        "decay_time_s": summary.parameters.decay_time_s,
        "warnings": summary.warnings,
        "partition": PARTITION.of(member.result).partition,
        "rates": RATES.of(member.result).groups,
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
