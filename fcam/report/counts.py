"""What a fit's count is a count of, which decides what may be said of it."""

from collections.abc import Iterable
from typing import Literal

from fcam_engine.results import Notice, Summary

Kind = Literal["resolved", "relative", "events", "below_detection", "slow_frames"]


def kind_of_count(summary: Summary) -> Kind:
    """Of a result that has `counts`. The last two kinds have no count that may be quoted."""
    if summary.n_action_potentials is None:
        return "slow_frames"
    if is_below_detection(summary.warnings):
        return "below_detection"
    if summary.counts == "resolved":
        return "resolved"
    # Events of one size are counted as one each, and the unit's interval reaches far below them.
    unit = summary.parameters.unit_amplitude
    lopsided = unit and summary.calibration and unit.mean**2 > 2 * unit.lower * unit.upper
    return "events" if lopsided else "relative"


def is_below_detection(warnings: Iterable[Notice]) -> bool:
    return any(warning.code == "below_detection" for warning in warnings)
