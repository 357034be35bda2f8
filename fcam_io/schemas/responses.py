"""What a user sends to ask about trials, behaviour and ensembles, or to fit again."""

from typing import Annotated, Literal

from pydantic import Field

from fcam_engine.responses.options import Selection, Windows
from fcam_engine.settings import Options
from fcam_io.schemas.arrays import Samples, Tracks
from fcam_io.schemas.requests import Epoch, Label, Submission

MOST_BINS_A_DIMENSION = 1000

BinCount = Annotated[int, Field(ge=2, le=MOST_BINS_A_DIMENSION, strict=True)]
Edges = Annotated[
    list[Annotated[float, Field(ge=-1e12, le=1e12, strict=True)]],
    Field(min_length=3, max_length=MOST_BINS_A_DIMENSION + 1),
]


class ResponsesRequest(Windows):
    """Trials and windows. What is left out is taken from those that are stored."""

    trials: Annotated[list[Epoch], Field(min_length=1, fail_fast=True)] | None = None
    """In any order. They may overlap, and need no `stop_s`."""


class BatchResponsesRequest(ResponsesRequest, Selection):
    """Trials, windows and neurons. What is left out is taken from those that are stored."""

    time_courses: Annotated[bool, Field(strict=True)] = True
    """False leaves them out, which makes the answer many times smaller."""


class EnsemblesRequest(ResponsesRequest, Selection):
    """Trials, windows and neurons. What is left out is taken from those that are stored."""

    kind: Literal["responses", "activity"] | None = None
    """Only ensembles of this kind. Default: both."""


class Binning(Options):
    """How to cut the range of a behaviour into bins."""

    bins: (
        BinCount | Annotated[list[BinCount | Edges], Field(min_length=1, max_length=2)] | Edges
    ) = 20
    """A number of equal bins over the range of the values; or, for each dimension, a number or a
    list of edges."""


class TuningRequest(Binning):
    """A behaviour, such as speed or position."""

    values: Tracks
    """A number or a pair for each sample, and null where it is not known."""
    timestamps: Samples | None = None
    """Each sample's time in seconds, on the recording's clock. Default: one sample a frame."""


class BatchTuningRequest(TuningRequest, Selection):
    """A behaviour, such as speed or position, and the neurons to take."""


class TuningOptions(Binning, Selection):
    """The `options` part beside a file of behaviour."""

    columns: Annotated[list[Label], Field(min_length=1, max_length=2)] | None = None
    """The names of the one or two columns or variables to take. Default: all but the time."""
    time_column: Label | None = None
    """The column or variable with the times in seconds. Default: the one named like a time."""


class RefitRequest(Submission):
    """What to change. Settings and labels that are left out stay as they were."""


class BatchRefitRequest(RefitRequest, Selection):
    """What to change. Settings, labels and neurons that are left out stay as they were."""
