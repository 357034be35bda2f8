"""Turning arrays, files and options into the bodies of requests."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, TypeAlias

import numpy as np
import orjson
from numpy.typing import ArrayLike, NDArray

from fcam_io.intake.paths import named_files

FilePath: TypeAlias = str | os.PathLike[str]
Recording: TypeAlias = FilePath | Sequence[FilePath] | ArrayLike


def to_json(fields: Mapping[str, Any]) -> bytes:
    """JSON of the fields that are not None. NaN becomes null."""
    given = {name: value for name, value in fields.items() if value is not None}
    return orjson.dumps(given, default=_plain, option=orjson.OPT_NON_STR_KEYS)


def samples(values: ArrayLike, name: str) -> NDArray[np.float64]:
    """One value a frame. A masked value is a missing frame."""
    array = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    if sum(length > 1 for length in array.shape) > 1:
        raise ValueError(
            f"`{name}` has shape {array.shape}, but should have one value a frame. Send several "
            "neurons with submit_batch."
        )
    if np.isinf(array).any():
        # JSON would carry it as null, and the service would take that for a missing frame.
        raise ValueError(
            f"Frame {np.flatnonzero(np.isinf(array))[0]} of `{name}` is infinite, as after a "
            "division by a baseline of 0. Use NaN for a frame without a value."
        )
    return np.ravel(array)


@contextmanager
def upload(
    recording: Recording, events: FilePath | None, options: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    """The arguments of a multipart request. Files are streamed, never held in memory."""
    with ExitStack() as stack:
        files: list[tuple[str, tuple[str, IO[bytes]]]] = []
        if paths := _paths(recording):
            for name, path in named_files(paths):
                files.append(("file", (name, stack.enter_context(path.open("rb")))))
        else:
            traces, implied = _matrix(recording)
            options = implied | options
            saved = stack.enter_context(TemporaryFile())
            np.save(saved, traces, allow_pickle=False)
            files.append(("file", ("traces.npy", saved)))
        if events is not None:
            table = Path(events)
            files.append(("events", (table.name, stack.enter_context(table.open("rb")))))
        yield {"files": files, "data": {"options": to_json(options).decode()}}


def _paths(recording: Recording) -> list[Path]:
    candidates: Sequence[Any] = recording if isinstance(recording, list | tuple) else [recording]
    return [Path(each) for each in candidates if isinstance(each, str | os.PathLike)]


def _matrix(recording: Any) -> tuple[NDArray[np.floating], dict[str, Any]]:
    """The traces, and the options that their type implies."""
    implied: dict[str, Any] = {"layout": "neurons_by_frames"}
    if hasattr(recording, "columns"):  # a data frame has a column a neuron
        implied = {"layout": "frames_by_neurons", "names": list(map(str, recording.columns))}
    single = getattr(recording, "dtype", None) == np.float32
    traces = np.ma.asarray(recording, dtype=np.float32 if single else np.float64)
    return np.atleast_2d(np.ma.filled(traces, np.nan)), implied


def _plain(value: Any) -> Any:
    """NumPy's and pandas' containers, paths and pydantic models as JSON's own types."""
    if hasattr(value, "columns"):
        return value.to_dict("records")
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(value, "model_dump"):
        return value.model_dump(exclude_unset=True)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError
