"""What a user asks of a study, and what it answers."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Field

from fcam.schemas.batches import BatchOptions, Counts
from fcam.schemas.jobs import Answer
from fcam.schemas.read_options import Name
from fcam.schemas.report import Report
from fcam.schemas.states import Stage, Status
from fcam_engine.results import Notice
from fcam_engine.settings import Options

StudyTable = Literal["neurons", "labels", "animals", "recordings", "comparison"]


class StudyRequest(BatchOptions):
    """The design, and the options of all its recordings. A column of the design overrides one."""

    design: Name | Annotated[list[dict[str, Any]], Field(max_length=1000)]
    """A row for each recording, or the name of the uploaded file that has them. A row's `file` is
    the name of an uploaded file or folder, or a batch's id."""


class Question(Options):
    """What to compare. None of these needs a refit."""

    reference: str | None = None
    """The condition that the others are set against. Default: the first. It can be a value of
    another column, such as a genotype, or a label within the recordings."""
    measure: str | None = None
    """A column of the table `neurons`. Default: `spike_rate_hz`, or `transient_rate_hz` where the
    frames are too slow for that."""
    by: str | None = None
    """The column that is the unit of replication, in place of `animal`. If it holds `reference`,
    its values are what is compared."""
    label: str | None = None
    """Only the frames or trials with this label."""


class Comparison(Answer):
    """One condition against the reference. The intervals are 95% confidence intervals."""

    condition: str
    """The one that is set against the reference."""
    ratio: float | None
    """The geometric mean over animals. Null for a measure that can be negative."""
    ratio_lower: float | None
    """The lower end of its interval."""
    ratio_upper: float | None
    """The upper end."""
    p: float
    """Of the ratio, or without one of the difference."""
    n_animals: int
    """Or of whatever `replicate` names, in the two conditions together."""
    n_neurons: int
    """Different cells."""
    p_adjusted: float
    """For the number of conditions, by Holm's method."""
    difference: float
    """Of the animals' means, in the measure's unit."""
    difference_lower: float
    """The lower end of its interval."""
    difference_upper: float
    """The upper end."""
    reference: str
    """The condition that it is set against."""
    measure: str
    """What was compared."""
    replicate: str
    """What the test counted. `cell` in a study of one animal."""
    test: Literal["paired", "student", "welch"]
    """Which t-test: `welch` is for unequal numbers of different animals."""
    warnings: str
    """Their codes, with spaces between them."""


class StudyFigure(Answer):
    """The values that were compared."""

    title: str
    """Of the axis."""
    conditions: list[str]
    """The reference comes first."""
    cells: list[list[float]]
    """A list for each condition."""
    animals: dict[str, list[float | None]]
    """Each one's mean in each condition."""


class StudyReport(Report):
    """A comparison in numbers, in words and as a figure."""

    comparisons: list[Comparison]
    """A row for each other condition."""
    figure: StudyFigure
    """What to draw."""
    warnings: list[Notice]
    measures: dict[str, str]
    """Those that this study has, each with its title."""
    references_by_column: dict[str, list[str]]
    """What `reference` can be."""


class StudyState(Answer):
    """Several recordings, fitted with shared calibrations and compared."""

    id: str
    name: str | None
    metadata: dict[str, Any]
    status: Status
    stage: Stage | None = None
    """Always null: its jobs have stages."""
    progress: float
    """From 0 to 1."""
    counts: Counts
    """How many of its jobs have each status."""
    batch_ids: list[str]
    """The fits of each row of the design. Deleting them does not change a study that has ended."""
    created_at: datetime
    finished_at: datetime | None
    links: dict[str, str]


class StudyPage(Answer):
    items: list[StudyState]
    next_cursor: str | None
    """For the next page, if there is one."""
