"""What a user sends to ask about trials, behaviour and ensembles, or to fit again."""

from math import prod
from typing import Annotated, Literal, cast

from pydantic import AliasChoices, Field

from fcam.schemas.arrays import Samples, Tracks
from fcam.schemas.inspection import InspectedTrial
from fcam.schemas.jobs import Answer
from fcam.schemas.read_options import BehaviourOptions
from fcam.schemas.requests import Epoch, Submission
from fcam_engine import InputError
from fcam_engine.responses.options import Selection, Windows
from fcam_engine.results import Notice
from fcam_engine.settings import Options

MOST_BINS_A_DIMENSION = 1000

BinCount = Annotated[int, Field(ge=2, le=MOST_BINS_A_DIMENSION, strict=True)]
Edges = Annotated[
    list[Annotated[float, Field(ge=-1e12, le=1e12, strict=True)]],
    Field(min_length=3, max_length=MOST_BINS_A_DIMENSION + 1),
]


class ResponsesRequest(Windows):
    """Trials and windows. What is left out is taken from those that are stored."""

    trials: Annotated[list[Epoch], Field(min_length=1, fail_fast=True)] | None = Field(
        default=None, validation_alias=AliasChoices("trials", "epochs")
    )
    """In any order. They may overlap, need no `stop_s`, and may be sent as `epochs`."""


class StoredTrials(Answer):
    """The trials as they were given, in order of onset, and the windows that were asked for.

    Where the labels came one a frame, each run of one label is a trial.
    """

    trials: list[InspectedTrial]
    window_s: tuple[float, float] | None
    baseline_s: tuple[float, float] | None
    bin_s: float | None
    warnings: list[Notice] = Field(default_factory=list)
    """In the answer to a log that was sent as a file: what was guessed in reading it."""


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

    @property
    def each_dimension(self) -> list[int | list[float]]:
        n_dimensions = self.values.shape[1]
        if isinstance(self.bins, int):
            return [self.bins] * n_dimensions
        # One dimension's edges need no list around them.
        bins = cast(list[int | list[float]], [self.bins] if len(self.bins) > 2 else self.bins)
        if len(bins) != n_dimensions:
            raise InputError(
                "/bins",
                f"The behaviour has {n_dimensions} dimensions, and `bins` {len(bins)}. Give one "
                "number, or a number or a list of edges for each dimension.",
            )
        return bins

    @property
    def n_bins(self) -> int:
        return prod(
            bins if isinstance(bins, int) else len(bins) - 1 for bins in self.each_dimension
        )


class BatchTuningRequest(TuningRequest, Selection):
    """A behaviour, such as speed or position, and the neurons to take."""


class JobTuningOptions(Binning, BehaviourOptions):
    """The `options` part beside the files of a behaviour."""


class TuningOptions(JobTuningOptions, Selection):
    """The `options` part beside the files of a behaviour, with the neurons to take."""


class RefitRequest(Submission):
    """What to change. Settings and labels that are left out stay as they were."""


class BatchRefitRequest(RefitRequest, Selection):
    """What to change. Settings, labels and neurons that are left out stay as they were."""
