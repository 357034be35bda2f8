"""Results laid out for tables: `pandas.DataFrame(rows)` takes a list of any of these."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fcam_engine.results import Interval


@dataclass(frozen=True)
class RateRow:
    """A group's firing rates. `_lower` and `_upper` bound the 95% credible interval."""

    group: str
    duration_s: float
    n_spikes: int
    rate_hz: float
    rate_hz_lower: float
    rate_hz_upper: float
    detected_rate_hz: float
    detected_rate_hz_lower: float
    detected_rate_hz_upper: float
    expected_rate_hz: float
    expected_rate_hz_lower: float
    expected_rate_hz_upper: float


@dataclass(frozen=True)
class ComparedRateRow(RateRow):
    """The same, with the group's difference from the reference group."""

    difference_hz: float
    difference_hz_lower: float
    difference_hz_upper: float
    probability_greater: float


@dataclass(frozen=True)
class NeuronRateRow(RateRow):
    """One cell of a recording's neuron x group table."""

    neuron: str
    job_id: str
    converged: bool
    warnings: str
    """The codes of the neuron's warnings, with spaces between them."""


@dataclass(frozen=True, eq=False)
class Frames:
    """One value a frame. `pandas.DataFrame(vars(frames))` makes a table of them."""

    time_s: NDArray[np.float64]
    trace: NDArray[np.float64]
    """As fitted, after preprocessing. NaN where a frame is missing."""
    calcium: NDArray[np.float64]
    pps: NDArray[np.float64]
    activity: NDArray[np.float64]


def flattened(result: object) -> dict[str, Any]:
    """The fields that have a value, with each interval as three."""
    columns: dict[str, Any] = {}
    for name, value in vars(result).items():
        if isinstance(value, Interval):
            columns |= {name: value.mean, f"{name}_lower": value.lower}
            columns[f"{name}_upper"] = value.upper
        elif value is not None:
            columns[name] = value
    return columns
