"""A report is still written where the responses cannot be tested."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from fcam.schemas.report import Report
from fcam_engine import InputError
from fcam_engine.responses.firing import NeedsRefit

Found = TypeVar("Found")


def attempt(test: Callable[[], Found]) -> tuple[Found | None, list[str]]:
    """What `test` finds, or else None and what the findings must add about that."""
    try:
        return test(), []
    except NeedsRefit:
        return None, []
    except InputError as error:
        return None, [f"The responses could not be tested. {error.detail}"]


def extended(report: Report, findings: Sequence[str] = (), methods: Sequence[str] = ()) -> Report:
    longer = {
        "findings": [*report.findings, *findings],
        "methods": " ".join([report.methods, *methods]),
    }
    return report.model_copy(update=longer)
