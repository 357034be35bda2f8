"""A result in words."""

from pydantic import Field

from fcam.schemas.jobs import Answer


class Setting(Answer):
    """One row of the table of settings."""

    name: str
    value: str
    """Where it differs among the neurons of a recording, brackets give its range."""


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
