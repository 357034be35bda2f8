"""A job's states, which the answers define, and how often it may return to the queue."""

from fcam.schemas.states import ENDED, Failure, Stage, Status

__all__ = ["ENDED", "MAX_ATTEMPTS", "Failure", "Stage", "Status"]

MAX_ATTEMPTS = 3
