"""Messages between a worker and one of its sampling processes, over a pair of pipes.

Both ends are this program, so the messages are pickled. Nothing from a user is ever unpickled.
"""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

from fcam_store.states import Failure, Stage


@dataclass(frozen=True)
class Run:
    """To the process: fit this packed input."""

    job: dict[str, Any]
    threads: int


@dataclass(frozen=True)
class Threads:
    """To the process: this many chains may now run side by side."""

    count: int


@dataclass(frozen=True)
class Stop:
    """To the process: give up the current fit."""


@dataclass(frozen=True)
class Report:
    """From the process: how far it is. It starts by compiling, if it has to."""

    stage: Stage
    fraction: float


@dataclass(frozen=True)
class Idle:
    """From the process: it is ready for a job, having started up or obeyed a Stop."""


@dataclass(frozen=True)
class Done:
    result: dict[str, Any]


@dataclass(frozen=True)
class Failed:
    failure: Failure
    traceback: str | None = None


@dataclass(frozen=True)
class Died:
    """The pipe from the process has closed."""


def send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Iterator[object]:
    """Messages until the other end is gone, even if it died halfway through one."""
    try:
        while True:
            yield pickle.load(pipe)
    except (EOFError, OSError, pickle.UnpicklingError):
        return
