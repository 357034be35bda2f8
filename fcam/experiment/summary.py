"""The experiment's answer, from the small parts of each neuron's result."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from fcam.experiment.source import Experiment, Member
from fcam.recordings.readers.contents import Array
from fcam.schemas.batches import (
    BatchSummary,
    NeuronSpikes,
    NeuronSummary,
    PartitionCount,
    Raster,
)
from fcam.schemas.inspection import Reading
from fcam_engine.fdr import pps_threshold
from fcam_engine.finished_fit import Candidates, Listing
from fcam_engine.results import Summary

Partition = tuple[tuple[int, ...], ...]


def summarise(
    experiment: Experiment, offset: int = 0, limit: int | None = None, *, coclustering: bool = True
) -> BatchSummary:
    """`offset` and `limit` choose the neurons that are listed. The totals are over all of them."""
    groups = experiment.reading.groups
    counts = count_partitions(experiment)
    return BatchSummary(
        id=experiment.id,
        status=experiment.status,
        groups=groups,
        neurons=list(neuron_rows(experiment, offset, limit)),
        skipped=experiment.reading.skipped,
        n_fitted=counts.total(),
        partitions=[
            PartitionCount(
                partition=[[groups[i] for i in cluster] for cluster in partition], n_neurons=count
            )
            for partition, count in counts.most_common()
        ],
        coclustering=shares_together(counts, len(groups)).tolist() if coclustering else [],
    )


def neuron_rows(
    experiment: Experiment, offset: int = 0, limit: int | None = None
) -> Iterator[NeuronSummary]:
    members = experiment.members("summary", "rates", "partition", offset=offset, limit=limit)
    return map(row_of, members)


def raster(
    experiment: Experiment, fdr: float | None = None, offset: int = 0, limit: int | None = None
) -> Raster:
    reading = experiment.reading
    members = experiment.members("summary", "candidates", "listing", offset=offset, limit=limit)
    return Raster(
        n_frames=reading.n_frames,
        frame_rate_hz=reading.frame_rate_hz,
        start_s=reading.start_s,
        groups=reading.groups,
        epochs=experiment.epochs,
        neurons=[_raster_row(member, reading, fdr) for member in members],
    )


def listed(summary: Summary, listing: Listing, fdr: float | None = None) -> Array:
    """Which of the likely action potentials are listed at `fdr`, by default the fit's own."""
    return listing.probability > pps_threshold(listing.probability, fdr or summary.fdr)


def called(summary: Summary, candidates: Candidates, fdr: float | None = None) -> Array:
    """Which of the candidates are spikes at `fdr`, by default the fit's own."""
    return candidates.pps > pps_threshold(candidates.pps, fdr or summary.fdr)


def row_of(member: Member) -> NeuronSummary:
    row = NeuronSummary(
        name=member.name, job_id=member.job_id, status=member.status, error=member.error
    )
    if member.result is None:
        return row
    summary = member.result.summary
    fitted = {
        "n_action_potentials": summary.n_action_potentials,
        "counts": summary.counts,
        "rise_time_s": summary.parameters.rise_time_s,
        "unit_amplitude": summary.parameters.unit_amplitude,
        "n_spikes": summary.n_spikes,
        "converged": summary.converged,
        "decay_time_s": summary.parameters.decay_time_s,
        "warnings": summary.warnings,
        "partition": member.result.partition.partition,
        "rates": member.result.rates.groups,
    }
    return row.model_copy(update=fitted)


def count_partitions(experiment: Experiment) -> Counter[Partition]:
    """How many neurons have each partition, of the positions of the groups."""
    positions = {label: i for i, label in enumerate(experiment.reading.groups)}
    results = (member.result for member in experiment.members("partition"))
    return Counter(_canonical(each.partition.partition, positions) for each in results if each)


def shares_together(counts: Counter[Partition], n_groups: int) -> Array:
    """Groups x groups: the share of the neurons in which two are in one cluster."""
    if not counts:
        return np.empty((0, 0))
    together = np.zeros((n_groups, n_groups))
    for partition, count in counts.items():
        for cluster in partition:
            together[np.ix_(cluster, cluster)] += count
    return together / counts.total()


def _canonical(partition: list[list[str]], positions: dict[str, int]) -> Partition:
    """One spelling for a partition, whatever the order of its clusters and their members."""
    return tuple(
        sorted(tuple(sorted(positions[label] for label in cluster)) for cluster in partition)
    )


def _raster_row(member: Member, reading: Reading, fdr: float | None) -> NeuronSpikes:
    frames = times = None
    if result := member.result:
        frames = result.candidates.frame[called(result.summary, result.candidates, fdr)].tolist()
        if listing := result.listing:
            positions = listing.position[listed(result.summary, listing, fdr)]
            times = reading.clock.times_of(positions).tolist()
    return NeuronSpikes(
        name=member.name, job_id=member.job_id, frames=frames, action_potential_times_s=times
    )
