"""A result in words."""

from pydantic import Field

from fcam.schemas.jobs import Answer


class Setting(Answer):
    """One row of the table of settings."""

    name: str
    value: str
    """Where it differs among the neurons of a recording, brackets give its range."""


class EpochChanges(Answer):
    """The data of a figure: each neuron's mean in each epoch, against that in the first."""

    labels: list[str]
    """Of the epochs, in order."""
    dff: bool
    """Whether the values are dF/F. Without a positive baseline they are in the trace's units."""
    values: list[list[float | None]]
    """Neurons x epochs."""


class Report(Answer):
    """Text for people. Its wording may change between releases, so read numbers elsewhere."""

    findings: list[str]
    """A few plain sentences on what was found."""
    methods: str
    """A paragraph for a paper, on what was done."""
    references: list[str]
    """The works that `methods` cites."""
    settings: list[Setting] = Field(default_factory=list)
    """The settings and priors as they were used, in the units of the trace."""
    epochs: EpochChanges | None = None
    """For a recording of a few long epochs, as of drugs in the bath."""
