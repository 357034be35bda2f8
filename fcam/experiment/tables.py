"""Results laid out for tables. The client, the spreadsheets, the arrays and NWB all use these.

`pandas.DataFrame(rows)` takes a list of any of them.
"""

from dataclasses import dataclass, field, fields
from typing import Any

from pydantic import TypeAdapter

from fcam_engine.results import Interval, documented


@documented
@dataclass(frozen=True)
class RateRow:
    """A group's rates. `_lower` and `_upper` bound the 95% credible interval."""

    group: str
    """The stimulus label."""
    spike_rate_hz: float | None = field(default=None, kw_only=True)
    """The firing rate: action potentials a second. In Hz only if `counts` is `resolved`."""
    spike_rate_hz_lower: float | None = field(default=None, kw_only=True)
    spike_rate_hz_upper: float | None = field(default=None, kw_only=True)
    observed_s: float | None = field(default=None, kw_only=True)
    """The time of the group's frames that have a value."""
    duration_s: float
    """The time of the group's frames."""
    n_spikes: int
    """Frames called as having a jump in calcium. One can hold several action potentials."""
    rate_hz: float
    """Frames with a jump, a second, counting uncertain ones by their probability."""
    rate_hz_lower: float
    rate_hz_upper: float
    detected_rate_hz: float
    """The same, counting only the frames called at the fit's false discovery rate."""
    detected_rate_hz_lower: float
    detected_rate_hz_upper: float
    expected_rate_hz: float
    """The rate behind `rate_hz`, whose interval also allows for chance in the time observed."""
    expected_rate_hz_lower: float
    expected_rate_hz_upper: float


@documented
@dataclass(frozen=True)
class ComparedRateRow(RateRow):
    """The same, with the group's difference from the reference group."""

    spike_difference_hz: float | None = field(default=None, kw_only=True)
    """`spike_rate_hz` less that of the reference group."""
    spike_difference_hz_lower: float | None = field(default=None, kw_only=True)
    spike_difference_hz_upper: float | None = field(default=None, kw_only=True)
    spike_probability_greater: float | None = field(default=None, kw_only=True)
    """The probability that the firing rate is greater than that of the reference group."""
    difference_hz: float
    """`expected_rate_hz` less that of the reference group."""
    difference_hz_lower: float
    difference_hz_upper: float
    probability_greater: float
    """The probability that `expected_rate_hz` is greater than that of the reference group."""
    spike_rate_ratio: float | None = field(default=None, kw_only=True)
    """`spike_rate_hz` over that of the reference group. It holds where `counts` is `relative`."""
    spike_rate_ratio_lower: float | None = field(default=None, kw_only=True)
    spike_rate_ratio_upper: float | None = field(default=None, kw_only=True)


@documented
@dataclass(frozen=True)
class NeuronRateRow(RateRow):
    """One cell of a recording's neuron x group table."""

    neuron: str
    job_id: str
    converged: bool
    warnings: str
    """The codes of the neuron's warnings, with spaces between them."""
    counts: str | None = None
    """`resolved`, or `relative` if the neuron's rates are right only up to a common factor."""


def descriptions_of(row: type) -> dict[str, str]:
    """The docstring of each field, in order. The ends of an interval need none."""
    described = TypeAdapter(row).json_schema()["properties"]
    return {
        column.name: " ".join(described[column.name].get("description", "").split())
        or _end_of_interval(column.name)
        for column in fields(row)
    }


def with_ends(name: str, description: str) -> dict[str, str]:
    """The three columns of an interval."""
    ends = (f"{name}_lower", f"{name}_upper")
    return {name: description} | {end: _end_of_interval(end) for end in ends}


def flattened(result: object) -> dict[str, Any]:
    """The fields that have a value, with each interval as three."""
    cells: dict[str, Any] = {}
    for name, value in vars(result).items():
        if isinstance(value, Interval):
            cells |= {name: value.mean, f"{name}_lower": value.lower, f"{name}_upper": value.upper}
        elif value is not None:
            cells[name] = value
    return cells


def _end_of_interval(column: str) -> str:
    name, _, end = column.rpartition("_")
    return f"The {end} end of the 95% interval of {name}."
