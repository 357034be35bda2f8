"""From draws of the spikes to PPS, calls, firing rates and amplitude clusters."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcam_engine.fdr import LOWEST_THRESHOLD, pps_threshold
from fcam_engine.finished_fit import Candidates
from fcam_engine.groups import Groups
from fcam_engine.results import GroupRate, ObservationalClusters
from fcam_engine.sampling.draws import Draws
from fcam_engine.summaries.clusters import cluster_values, describe_amplitudes, partition_spikes
from fcam_engine.summaries.rates import jump_rates


@dataclass(frozen=True, eq=False)
class SpikeSummaries:
    pps: NDArray[np.float64]
    threshold: float
    candidates: Candidates
    rates: list[GroupRate]
    amplitudes: ObservationalClusters

    @property
    def n_called(self) -> int:
        return int(np.sum(self.candidates.pps > self.threshold))


def summarise_spikes(
    draws: Draws, activity: NDArray[np.float64], groups: Groups, frame_rate_hz: float, fdr: float
) -> SpikeSummaries:
    n_frames = len(groups.codes)
    pps = np.bincount(draws.frames, minlength=n_frames) / len(draws)
    frames = np.flatnonzero(pps > LOWEST_THRESHOLD)
    threshold = pps_threshold(pps[frames], fdr)
    called = pps[frames] > threshold

    cluster = partition_spikes(draws, frames, n_frames)
    values = cluster_values(draws, frames, cluster, called, n_frames)
    order = np.argsort(values.mean(axis=0), kind="stable")
    cluster = np.argsort(order).astype(np.int32)[cluster]
    candidates = Candidates(
        frames, pps[frames], activity[frames] / pps[frames], groups.codes[frames], cluster
    )
    amplitudes = describe_amplitudes(draws, values[:, order], candidates, called, groups)
    rates = jump_rates(draws, pps > threshold, groups, frame_rate_hz)
    return SpikeSummaries(pps, threshold, candidates, rates, amplitudes)
