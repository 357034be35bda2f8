"""Simulated data to try the service with, in the forms that it takes."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from fcam_engine.simulation import SCENARIOS, TRIALS, Simulation, simulate, simulate_scenario

DECIMALS = 4
TABLE_GROUP_FRAMES = 1_800

# For each neuron of the table, the example's activity (0 quiet, 1 moderate, 2 busy) by stimulus.
TUNINGS = [(0, 1, 2, 2)] * 5 + [(0, 2, 0, 0)] * 3 + [(0, 0, 0, 2)] * 2 + [(1, 1, 1, 1)] * 2

GRATING_RATE_HZ = 10
DIRECTIONS = np.arange(0, 360, 45)
REPEATS = 6
GRATING_FRAMES, PAUSE_FRAMES = 20, 20
# For each neuron: its preferred direction, how sharply it prefers it, and its peak rate in Hz.
GRATING_TUNINGS = [
    *[(direction, 3.0, 4.0) for direction in (0, 90, 180, 270) for _ in range(5)],
    *[(0, 0.0, 2.0)] * 5,
    *[(0, 0.0, 0.0)] * 7,
]


@cache
def example_job() -> dict[str, Any]:
    """One neuron, as the body of POST /v1/jobs."""
    neuron = simulate(TRIALS)
    return {
        "name": "Simulated neuron",
        "frame_rate_hz": neuron.frame_rate_hz,
        "trace": neuron.trace.round(DECIMALS).tolist(),
        "groups": _labels(neuron),
    }


@cache
def example_table() -> str:
    """A dozen neurons that prefer different stimuli, as a CSV file for POST /v1/batches."""
    example = replace(SCENARIOS["example"], group_frames=TABLE_GROUP_FRAMES)
    scenarios = [
        replace(example, clusters=dict(zip(example.clusters, tuning, strict=True)))
        for tuning in TUNINGS
    ]
    neurons = [simulate_scenario(scenario, seed) for seed, scenario in enumerate(scenarios)]
    rows = [["time_s", "stimulus", *(f"cell {n + 1}" for n in range(len(neurons)))]]
    for frame, label in enumerate(_labels(neurons[0])):
        values = (f"{neuron.trace[frame]:.{DECIMALS}f}" for neuron in neurons)
        rows.append([f"{frame / neurons[0].frame_rate_hz:.6f}", label, *values])
    return "".join(",".join(row) + "\n" for row in rows)


@cache
def example_gratings() -> str:
    """Trials of drifting gratings: most neurons prefer a direction, and some ignore the screen."""
    rng = np.random.default_rng(0)
    shown = np.concatenate([rng.permutation(DIRECTIONS) for _ in range(REPEATS)])
    period = PAUSE_FRAMES + GRATING_FRAMES
    frames = np.arange(len(shown) * period + PAUSE_FRAMES)
    since_onset = frames % period - PAUSE_FRAMES
    direction = shown[np.minimum(frames // period, len(shown) - 1)]
    columns = {
        "time_s": [f"{frame / GRATING_RATE_HZ:.1f}" for frame in frames],
        "stimulus": np.where(since_onset >= 0, direction.astype(str), "none").tolist(),
    }
    transient = np.exp(-np.arange(40) / 5)
    for n, position in enumerate(rng.permutation(len(GRATING_TUNINGS))):
        preferred, sharpness, peak_hz = GRATING_TUNINGS[position]
        tuning = np.exp(sharpness * (np.cos(np.radians(direction - preferred)) - 1))
        course = np.exp(-(((since_onset - rng.uniform(2, 14)) / 7) ** 2)) * (since_onset >= 0)
        spikes = rng.poisson((0.15 + 1.5 * peak_hz * tuning * course) / GRATING_RATE_HZ)
        trace = 0.4 * np.convolve(spikes, transient)[: len(frames)]
        columns[f"cell {n + 1}"] = [f"{value:.3f}" for value in rng.normal(trace, 0.06)]
    rows = [tuple(columns), *zip(*columns.values(), strict=True)]
    return "".join(",".join(row) + "\n" for row in rows)


def _labels(neuron: Simulation) -> list[str]:
    return [neuron.groups.labels[code] for code in neuron.groups.codes]
