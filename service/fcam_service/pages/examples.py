"""Simulated data to try the service with, in the two forms that it takes."""

from dataclasses import replace
from functools import cache
from typing import Any

from fcam_engine.simulation import SCENARIOS, Simulation, simulate, simulate_scenario

DECIMALS = 4
TABLE_GROUP_FRAMES = 1_800

# For each neuron of the table, the example's activity (0 quiet, 1 moderate, 2 busy) by stimulus.
TUNINGS = [(0, 1, 2, 2)] * 5 + [(0, 2, 0, 0)] * 3 + [(0, 0, 0, 2)] * 2 + [(1, 1, 1, 1)] * 2


@cache
def example_job() -> dict[str, Any]:
    """One neuron, as the body of POST /v1/jobs."""
    neuron = simulate("example")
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


def _labels(neuron: Simulation) -> list[str]:
    return [neuron.groups.labels[code] for code in neuron.groups.codes]
