"""The messages between a parent and its child, over a pair of pipes."""

import pickle
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any, Self

from fcam.processes.errors import ChildTraceback


@dataclass(frozen=True)
class Call:
    """To the child: call this function, after those that came before."""

    pickled_function: bytes
    """Still pickled, so that its imports and their errors belong to the call."""
    timeout_s: float | None
    memory_bytes: int | None


@dataclass(frozen=True)
class Advice:
    """To the child: a value that the running function may look at."""

    value: object


@dataclass(frozen=True)
class Stop:
    """To the child: give up the latest call."""


@dataclass(frozen=True)
class News:
    """From the child: something that the running function reports."""

    value: object


@dataclass(frozen=True)
class Logged:
    """From the child: the fields of a log record."""

    fields: dict[str, Any]


@dataclass(frozen=True)
class Returned:
    value: object


@dataclass(frozen=True)
class Raised:
    error: Exception
    traceback: str

    @classmethod
    def of(cls, error: Exception) -> Self:
        text = "".join(traceback.format_exception(error))
        plain = type(error).__reduce__ is BaseException.__reduce__
        try:
            copy = pickle.loads(pickle.dumps(_WithoutInit(error) if plain else error))
        except Exception:
            plain, copy = False, RuntimeError(f"{type(error).__name__}: {error}")
        return cls(_WithoutInit(copy) if plain else copy, text)

    def with_its_traceback(self) -> Exception:
        self.error.__cause__ = ChildTraceback(self.traceback)
        return self.error


class _WithoutInit(Exception):
    """Pickle would call `kind(*error.args)`, which fails for most that define `__init__`."""

    def __reduce__(self) -> tuple[Any, ...]:
        (error,) = self.args
        return _blank, (type(error), error.args), vars(error)


def _blank(kind: type[Exception], args: tuple[Any, ...]) -> Exception:
    error = kind.__new__(kind)
    error.args = args
    return error


def encode(value: object) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


def receive(pipe: IO[bytes]) -> Iterator[object]:
    """Messages until the other end is gone, even if it died halfway through one."""
    try:
        while True:
            yield pickle.load(pipe)
    except (EOFError, OSError, pickle.UnpicklingError):
        return
