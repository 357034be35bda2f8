"""What a user can ask of an analysis of responses."""

from dataclasses import dataclass, field
from typing import Annotated

from pydantic import AfterValidator, Field

from fcam_engine.responses.trials import Trials
from fcam_engine.settings import Options


def _ordered(span: tuple[float, float]) -> tuple[float, float]:
    if span[1] <= span[0]:
        raise ValueError("Give a start and a later stop, both in seconds from the trial's onset.")
    return span


Lag = Annotated[float, Field(ge=-1e6, le=1e6, strict=True)]
Span = Annotated[tuple[Lag, Lag], AfterValidator(_ordered)]


class Windows(Options):
    """Where to look around each trial's onset."""

    window_s: Span | None = None
    """Start and stop of the response, in seconds from the onset. Default: the trial itself, moved
    by the neuron's latency; for a trial without a duration, up to 1 s."""
    baseline_s: Span | None = None
    """Start and stop of the baseline, such as [-1, 0]. Default: the end of the pause before each
    trial, if there is one."""
    bin_s: Annotated[float, Field(gt=0, le=1e6, strict=True)] | None = None
    """The width of the time courses' bins, rounded to whole frames. Default: about 40 bins."""


class Selection(Options):
    """Which of a recording's neurons to take. The answer lists the others, with the reason."""

    neurons: Annotated[list[str], Field(fail_fast=True)] | None = None
    """Only those with these names."""
    exclude: Annotated[list[str], Field(fail_fast=True)] | None = None
    """Not those with these names."""
    exclude_warnings: Annotated[list[str], Field(fail_fast=True)] | None = None
    """Not those whose fit has a warning with one of these codes. `any` stands for every code."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """The trials of a recording, with the windows that were asked for."""

    trials: Trials
    windows: Windows = field(default_factory=Windows)
    split: bool | None = False
    """Whether each trial was fitted as a group of its own. Release 0.2.0 did not store it."""
