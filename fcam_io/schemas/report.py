"""A result in words."""

from fcam_io.schemas.jobs import Answer


class Report(Answer):
    """Text for people. Its wording may change between releases, so read numbers elsewhere."""

    findings: list[str]
    """A few plain sentences on what was found."""
    methods: str
    """A paragraph for a paper, with the settings as they were used."""
    references: list[str]
    """The works that `methods` cites."""
