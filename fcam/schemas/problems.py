"""The shape of every error (RFC 9457)."""

from fcam.schemas.jobs import Answer


class FieldError(Answer):
    pointer: str
    """A JSON pointer to the field or query parameter at fault. Empty for the whole request."""
    detail: str


class Problem(Answer):
    """An error, sent as application/problem+json."""

    type: str = "about:blank"
    title: str
    status: int
    code: str
    """A stable name for the cause, such as `not_found` or `queue_full`."""
    detail: str
    """The cause and the remedy, for people."""
    errors: list[FieldError] | None = None
    """On a 422, what is wrong with which field."""
