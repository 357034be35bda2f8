"""What users give a call, such as paths, arrays and data frames, as files and as JSON."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np
import orjson
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel

from fcam.files import as_unicode
from fcam.recordings import suite2p_folder
from fcam.recordings.given_calibration import plain_calibration

Model = TypeVar("Model", bound=BaseModel)

FilePath: TypeAlias = str | os.PathLike[str]
GivenTraces: TypeAlias = FilePath | Sequence[FilePath] | ArrayLike
GivenBehaviour: TypeAlias = GivenTraces


@runtime_checkable
class DataFrame(Protocol):
    def to_csv(self, path: Path, /, *, index: bool) -> object: ...


GivenEvents: TypeAlias = FilePath | DataFrame


def to_json(fields: Mapping[str, Any]) -> bytes:
    """JSON of the fields that are not None. NaN becomes null."""
    given = {name: value for name, value in fields.items() if value is not None}
    if "calibration" in given:
        given["calibration"] = plain_calibration(given["calibration"])
    return orjson.dumps(given, default=_plain, option=orjson.OPT_NON_STR_KEYS)


def parsed(model: type[Model], fields: Mapping[str, Any]) -> Model:
    """By way of JSON, so that arrays and data frames mean the same here as to a service."""
    return model.model_validate(orjson.loads(to_json(fields)))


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
def as_files(recording: GivenTraces) -> Iterator[tuple[list[Path], dict[str, Any]]]:
    """The recording's files, or an array saved as one, and the options that its type implies."""
    if paths := paths_in(recording):
        yield paths, {}
        return
    traces, implied = _matrix(recording)
    with TemporaryDirectory(prefix="fcam-", ignore_cleanup_errors=True) as folder:
        np.save(Path(folder, "traces.npy"), traces, allow_pickle=False)
        yield [Path(folder, "traces.npy")], implied


@contextmanager
def event_files(events: GivenEvents | None) -> Iterator[list[Path]]:
    """A data frame is saved as a table, so that its columns are known by the same names."""
    if events is None or paths_in(events):
        yield paths_in(events)
        return
    if not isinstance(events, DataFrame):
        raise TypeError("Give `events` as a file or a data frame. A list of trials is `epochs`.")
    with TemporaryDirectory(prefix="fcam-", ignore_cleanup_errors=True) as folder:
        events.to_csv(Path(folder, "events.csv"), index=False)
        yield [Path(folder, "events.csv")]


def paths_in(given: object) -> list[Path]:
    candidates: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    return [Path(each) for each in candidates if isinstance(each, str | os.PathLike)]


def named_files(paths: Iterable[FilePath]) -> Iterator[tuple[str, Path]]:
    """A part of a suite2p folder is named with its plane, which tells it from its namesakes."""
    for path in map(Path, paths):
        if not path.exists():
            raise FileNotFoundError(f"There is no file or folder {path}.")
        files = suite2p_folder.parts(path) if path.is_dir() else [path]
        if not files and (path.suffix == ".zarr" or any(path.glob("*.zarr"))):
            raise FileNotFoundError(
                f"The folder {path} holds Zarr arrays. Zip those with the traces (Minian's "
                "C.zarr and YrA.zarr), and name the zip."
            )
        if not files:
            raise FileNotFoundError(
                f"The folder {path} holds no F.npy from suite2p. Name the recording's file."
            )
        for file in files:
            in_plane = suite2p_folder.is_plane(file.parent)
            name = f"{file.parent.name}/{file.name}" if in_plane else file.name
            yield as_unicode(name), file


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
