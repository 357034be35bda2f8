"""What a user sends to keep a choice with a job or a batch, and what the service says of it."""

from typing import Annotated

from pydantic import Field

from fcam.schemas.exports import NamedTuning, Text
from fcam.schemas.inspection import Skipped
from fcam.schemas.jobs import Answer
from fcam.schemas.requests import Name
from fcam.schemas.responses import JobTuningOptions
from fcam_engine.responses.options import Selection
from fcam_engine.settings import Options


class Renaming(Options):
    """Another name for a job or a batch."""

    name: Name | None
    """Your own name for it."""


class BatchBehaviour(NamedTuning, Selection):
    """A behaviour to keep. A choice of neurons holds for this answer alone."""


class JobBehaviourOptions(JobTuningOptions):
    """The `options` part beside the files of a behaviour to keep."""

    names: Annotated[list[Text], Field(max_length=2)] | None = None
    """Of its one or two variables, for the figures' axes. Default: those of the columns."""


class BatchBehaviourOptions(JobBehaviourOptions, Selection):
    """The `options` part beside the files. A choice of neurons holds for this answer alone."""


class StoredSelection(Answer):
    """The choice of neurons that is kept, as it was sent."""

    neurons: list[str] | None
    """Only those with these names."""
    exclude: list[str] | None
    """Not those with these names."""
    exclude_warnings: list[str] | None
    """Not those with one of these warnings."""
    left_out: list[Skipped]
    """The neurons that it leaves out, each with the reason."""


class Choices(Answer):
    """For each choice that is kept, a mark that changes when it does. Otherwise null."""

    trials: str | None
    """Of trials or windows other than the uploaded ones."""
    selection: str | None
    """Of the choice of neurons."""
    behaviour: str | None
    """Of the behaviour."""
