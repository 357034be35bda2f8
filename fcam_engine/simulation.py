"""Recordings with known spikes: the paper's three scenarios, and two examples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcam_engine.groups import Groups

FRAME_RATE_HZ = 30.0


@dataclass(frozen=True)
class Activity:
    """How a neuron fires under the groups of one distributional cluster."""

    amplitudes: tuple[float, ...]
    spike_chance: float
    burst_frames: int
    burst_chance: float
    weights: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Scenario:
    gamma: float
    sigma2: float
    tau2: float
    clusters: dict[str, int]
    """Each group's position in `activities`."""
    activities: tuple[Activity, ...]
    group_frames: int = 5_000


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated recording, with the truth behind it."""

    trace: NDArray[np.float64]
    frame_rate_hz: float
    groups: Groups
    amplitudes: NDArray[np.float64]
    """The true A_t."""
    partition: tuple[int, ...]
    """Each group's true distributional cluster."""
    action_potentials: NDArray[np.int64] | None = None
    """The true number in each frame. Only the scenario `trials` has them: the others draw jumps."""


TRIALS = "trials"
TRIAL_RATES_HZ = {"none": 1, "blank": 1, "grating": 3, "scene": 0, "movie": 3}
"""The neuron of that scenario at rest, and under each stimulus."""
REPEATS, TRIAL_S = 10, 4
BURSTS = (1, 1, 2)
"""The action potentials of successive events."""


def _numbered(*clusters: int) -> dict[str, int]:
    return {str(group + 1): cluster for group, cluster in enumerate(clusters)}


SCENARIOS = {
    "example": Scenario(
        gamma=0.9,
        sigma2=0.004,
        tau2=0.0001,
        clusters={"blank": 0, "grating": 1, "scene": 2, "movie": 2},
        activities=(
            Activity((0.45,), 0.001, 1, 0.0),
            Activity((0.45, 0.8), 0.007, 4, 0.05, (0.85, 0.15)),
            Activity((0.45, 0.8, 1.3), 0.016, 4, 0.08, (0.3, 0.4, 0.3)),
        ),
        group_frames=3_600,
    ),
    "paper-1": Scenario(
        gamma=0.6,
        sigma2=0.007,
        tau2=0.0001,
        clusters=_numbered(0, 1, 2, 3, 0, 1),
        activities=(
            Activity((0.5, 1.2, 1.7, 2.0, 2.3), 0.018, 5, 0.17, (0.25, 0.25, 0.2, 0.15, 0.15)),
            Activity((0.9, 1.2, 1.7, 2.3), 0.010, 8, 0.13),
            Activity((0.5, 1.2, 1.7), 0.014, 7, 0.13, (0.4, 0.2, 0.4)),
            Activity((0.5, 0.9, 2.0), 0.012, 10, 0.14),
        ),
    ),
    "paper-2": Scenario(
        gamma=0.7,
        sigma2=0.003,
        tau2=0.0001,
        clusters=_numbered(0, 1, 2, 0),
        activities=(
            Activity(
                (0.3, 0.5, 0.7, 0.9, 1.1, 1.5), 0.018, 7, 0.17, (0.2, 0.2, 0.15, 0.15, 0.15, 0.15)
            ),
            Activity((0.3, 0.9, 1.5, 1.8), 0.010, 8, 0.13),
            Activity((0.5, 0.9, 1.5), 0.014, 7, 0.13),
        ),
    ),
    "paper-3": Scenario(
        gamma=0.6,
        sigma2=0.003,
        tau2=0.0003,
        clusters=_numbered(0, 1, 2, 0, 1),
        activities=(
            Activity((0.3, 0.5, 0.7, 0.9, 1.1), 0.018, 7, 0.17),
            Activity((0.3, 0.9, 1.1, 1.3), 0.010, 8, 0.13),
            Activity((0.7, 0.9, 1.3), 0.014, 7, 0.13),
        ),
    ),
}


def simulate(scenario: str = "example", *, seed: int = 0) -> Simulation:
    """Simulate a recording of one neuron at 30 Hz, with the truth behind it.

    Args:
        scenario: `trials` has repeated stimuli and known action potentials. `example` has one
            block of each stimulus and known jumps, as have the paper's `paper-1` to `paper-3`.
        seed: The same seed gives the same recording.

    Example:
        >>> neuron = fcam.simulate("trials", seed=1)
        >>> neuron.frame_rate_hz, int(neuron.action_potentials.sum())
        (30.0, 444)
    """
    if scenario == TRIALS:
        return _simulate_trials(np.random.default_rng(seed))
    if scenario not in SCENARIOS:
        known = ", ".join([TRIALS, *SCENARIOS])
        raise ValueError(f"There is no scenario {scenario!r}. Choose from {known}.")
    return simulate_scenario(SCENARIOS[scenario], seed)


def _simulate_trials(rng: np.random.Generator) -> Simulation:
    """Shuffled stimuli between pauses. Times are random, but each stretch has its exact rate."""
    pause, *stimuli = TRIAL_RATES_HZ
    shown = np.concatenate([rng.permutation(stimuli) for _ in range(REPEATS)]).tolist()
    stretches = [pause, *(each for stimulus in shown for each in (stimulus, pause))]
    counts = np.zeros((len(stretches), round(TRIAL_S * FRAME_RATE_HZ)), np.int64)
    for own, label in zip(counts, stretches, strict=True):
        events = np.tile(BURSTS, TRIAL_RATES_HZ[label] * TRIAL_S // sum(BURSTS))
        own[rng.choice(np.arange(1, len(own)), len(events), replace=False)] = events
    groups = Groups.from_labels(label for label in stretches for _ in counts[0])
    rates = [TRIAL_RATES_HZ[label] for label in groups.labels]
    partition = tuple(list(dict.fromkeys(rates)).index(rate) for rate in rates)
    amplitudes = 0.4 * counts.ravel().astype(np.float64)
    trace = rng.normal(_decayed(amplitudes, 0.92), 0.04)
    return Simulation(trace, FRAME_RATE_HZ, groups, amplitudes, partition, counts.ravel())


def simulate_scenario(scenario: Scenario, seed: int) -> Simulation:
    rng = np.random.default_rng(seed)
    partition = tuple(scenario.clusters.values())
    amplitudes = np.concatenate(
        [_draw_spikes(rng, scenario.activities[k], scenario.group_frames) for k in partition]
    )
    drive = amplitudes + rng.normal(0, scenario.tau2**0.5, amplitudes.size)
    trace = _decayed(drive, scenario.gamma) + rng.normal(0, scenario.sigma2**0.5, amplitudes.size)
    codes = np.repeat(np.arange(len(partition), dtype=np.int32), scenario.group_frames)
    return Simulation(
        trace, FRAME_RATE_HZ, Groups(tuple(scenario.clusters), codes), amplitudes, partition
    )


def _decayed(drive: NDArray[np.floating], gamma: float) -> NDArray[np.float64]:
    from scipy.signal import lfilter  # slow to import, and most callers never simulate

    return np.asarray(lfilter([1], [1, -gamma], drive), np.float64)


def _draw_spikes(rng: np.random.Generator, activity: Activity, frames: int) -> NDArray[np.float64]:
    fires = rng.random(frames) < activity.spike_chance
    for t in range(frames):
        if fires[t]:
            burst = fires[t + 1 : t + 1 + activity.burst_frames]
            burst[:] = rng.random(burst.size) < activity.burst_chance
    return np.where(fires, rng.choice(activity.amplitudes, frames, p=activity.weights), 0.0)
