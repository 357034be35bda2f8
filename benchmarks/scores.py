"""How a fit is scored against the truth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import gaussian_filter1d
from sklearn.metrics import adjusted_rand_score

from benchmarks.recordings import GroundTruth
from fcam_engine import Fit
from fcam_engine.simulation import Simulation

SMOOTHING_S, WINDOW_S = 0.05, 10
EARLIEST_S, LATEST_S = 0.05, 0.2
"""How long before and after a true spike a listed one meets it."""


@dataclass(frozen=True)
class SimulationScore:
    errors: int
    """Frames on the wrong side of PPS = 0.5."""
    group_index: float = np.nan
    """The adjusted Rand index of the groups' partition."""
    amplitude_index: float = np.nan
    """That of the amplitude clusters over the true spikes; missed spikes form one more cluster."""


def score_simulation(result: Fit, truth: Simulation) -> SimulationScore:
    fired = truth.amplitudes > 0
    cluster = np.full(len(fired), -1)
    cluster[result.candidates.frame] = result.candidates.cluster
    partition = result.clusters.distributional.partition
    of_group = {label: k for k, labels in enumerate(partition) for label in labels}
    return SimulationScore(
        errors=int(np.sum((cluster >= 0) != fired)),
        group_index=adjusted_rand_score(
            truth.partition, [of_group[j] for j in truth.groups.labels]
        ),
        amplitude_index=adjusted_rand_score(truth.amplitudes[fired].astype(str), cluster[fired]),
    )


def correlations(
    rate: NDArray[np.floating], recording: GroundTruth, native: bool = False
) -> dict[int, float]:
    """Of the smoothed rate with the smoothed true spikes, at each lag in frames."""
    hz = recording.frame_rate_hz
    frames = np.round(recording.spike_times_s * hz).astype(int)
    spikes = np.bincount(frames[(frames >= 0) & (frames < len(rate))], minlength=len(rate))
    width, edge, reach = SMOOTHING_S * hz, 32, 3
    if native:
        width, edge, reach = max(width, 1.5), 16, max(3, int(0.1 * hz))
    true, found = (gaussian_filter1d(x.astype(float), width) for x in (spikes, rate))
    inner = slice(edge, -edge)
    return {
        lag: np.corrcoef(np.roll(found, -lag)[inner], true[inner])[0, 1] if found.any() else 0.0
        for lag in range(-reach, reach + 1)
    }


def set_correlation(by_recording: list[dict[int, float]]) -> float:
    """The median over a set's recordings, at the best of the lags that they share."""
    lags = set.intersection(*map(set, by_recording))
    return max(float(np.median([own[lag] for own in by_recording])) for lag in lags)


@dataclass(frozen=True)
class Matching:
    listed: int
    false: int
    """Listed ones that meet no true one."""
    f1: float
    """Paired one to one."""


def match(times_s: ArrayLike, recording: GroundTruth) -> Matching:
    listed, true = np.sort(times_s), np.sort(recording.spike_times_s)
    frame_s = 1 / recording.frame_rate_hz
    firsts = true.searchsorted(listed - max(LATEST_S, 2 * frame_s))
    stops = true.searchsorted(listed + max(EARLIEST_S, frame_s), side="right")
    free = pairs = 0
    for first, stop in zip(firsts.tolist(), stops.tolist(), strict=True):
        free = max(free, first)
        if free < stop:
            free, pairs = free + 1, pairs + 1
    return Matching(
        len(listed), int(np.sum(firsts == stops)), 2 * pairs / (len(listed) + len(true))
    )


def within(ratio, factor: float):
    return np.abs(np.log(np.maximum(ratio, 1e-12))) < np.log(factor)


def busier_windows(recording: GroundTruth) -> tuple[NDArray[np.int64], float] | None:
    """For each frame 1 in the truly busier half of the windows of 10 s, 0 in the quieter and 2
    in neither; and the ratio of their spikes. None where those are too few."""
    width = round(WINDOW_S * recording.frame_rate_hz)
    n = len(recording.trace) // width
    window = np.round(recording.spike_times_s * recording.frame_rate_hz).astype(int) // width
    spikes = np.bincount(np.clip(window, 0, n), minlength=n + 1)[:n]
    order, half = np.argsort(spikes, kind="stable"), np.full(n + 1, 2)
    half[order[: n // 2]], half[order[n - n // 2 :]] = 0, 1
    quiet, busy = (spikes[half[:n] == k].sum() for k in (0, 1))
    if n < 6 or quiet < 10:
        return None
    return np.repeat(half, width)[: len(recording.trace)], busy / quiet


def between_neurons(totals: ArrayLike, recordings: list[GroundTruth]) -> float:
    """The share of pairs whose ratio of counts is right within a factor of 2."""
    errors = np.maximum(totals, 1e-9) / [len(each.spike_times_s) for each in recordings]
    return float(within((errors[:, None] / errors)[np.triu_indices(len(errors), 1)], 2).mean())


def change_scores(found: ArrayLike, true: ArrayLike) -> dict[str, float]:
    """Of ratios of rates. The last two are of the true rises by more than half."""
    found, true = np.maximum(found, 1e-12), np.asarray(true)
    rises = true > 1.5
    return {
        "close": float(within(found / true, 1.5).mean()),
        "reversed": float(np.mean(found[rises] <= 1)),
        "kept": float(np.median(np.log(found[rises]) / np.log(true[rises]))),
    }


def false_share(matchings: list[Matching]) -> float:
    return sum(each.false for each in matchings) / max(sum(each.listed for each in matchings), 1)
