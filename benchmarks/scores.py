"""How a fit is scored against the truth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import gaussian_filter1d
from sklearn.metrics import adjusted_rand_score

from benchmarks.recordings import GroundTruth
from fcam_engine import Fit
from fcam_engine.simulation import Simulation

SMOOTHING_S = 0.05
EDGE_FRAMES = 32
LAGS = range(-3, 4)
MEETING_S = (-0.05, 0.2)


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


def correlations(activity: NDArray[np.floating], recording: GroundTruth) -> list[float]:
    """Of the smoothed activity with the smoothed true spikes, at each lag."""
    frames = np.round(recording.spike_times_s * recording.frame_rate_hz).astype(int)
    spikes = np.bincount(frames[(frames >= 0) & (frames < len(activity))], minlength=len(activity))
    width, inner = SMOOTHING_S * recording.frame_rate_hz, slice(EDGE_FRAMES, -EDGE_FRAMES)
    true, found = (gaussian_filter1d(x.astype(float), width) for x in (spikes, activity))
    if not found.any():
        return [0.0] * len(LAGS)
    return [np.corrcoef(np.roll(found, -lag)[inner], true[inner])[0, 1] for lag in LAGS]


def set_correlation(by_recording: list[list[float]]) -> float:
    """The median over a set's recordings, at the set's best lag."""
    return float(np.median(by_recording, axis=0).max())


def meetings(
    times_s: ArrayLike, recording: GroundTruth
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Whether each call meets a true spike, and whether each true spike meets a call."""
    delay = np.reshape(times_s, (-1, 1)) - recording.spike_times_s
    meet = (delay >= MEETING_S[0]) & (delay <= MEETING_S[1])
    return meet.any(axis=1), meet.any(axis=0)
