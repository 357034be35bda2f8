"""What a user chose after the fit, as the bytes that a database and a saved analysis keep."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fcam.experiment.source import Experiment
from fcam.fits import codec
from fcam.schemas.responses import BatchTuningRequest, TuningRequest
from fcam_engine.responses.options import Schedule, Selection, Windows
from fcam_engine.responses.trials import Trials
from fcam_engine.results import Notice


@dataclass(frozen=True)
class _Trials:
    windows: Windows
    labels: tuple[str, ...]
    codes: list[int]
    start_s: list[float]
    stop_s: list[float]
    split: bool | None = None


@dataclass(frozen=True)
class AboutBehaviour:
    bins: Any
    names: list[str]
    warnings: list[Notice]
    """What was guessed in reading its file."""


def pack_schedule(schedule: Schedule) -> bytes:
    given = schedule.trials
    arrays = (given.codes.tolist(), given.start_s.tolist(), given.stop_s.tolist())
    return codec.pack_document(_Trials(schedule.windows, given.labels, *arrays, schedule.split))


def unpack_schedule(packed: bytes) -> Schedule:
    kept = codec.unpack_document(_Trials, packed)
    arrays = (np.array(kept.codes, np.int32), np.array(kept.start_s), np.array(kept.stop_s))
    return Schedule(Trials(kept.labels, *arrays), kept.windows, kept.split)


def kept_schedule(experiment: Experiment) -> Schedule | None:
    packed = experiment.choice("trials")
    return unpack_schedule(packed) if packed else None


def kept_selection(experiment: Experiment) -> Selection:
    packed = experiment.choice("selection")
    return codec.unpack_document(Selection, packed) if packed else Selection()


def pack_behaviour(asked: TuningRequest, names: list[str], warnings: list[Notice]) -> bytes:
    about = codec.pack_document(AboutBehaviour(asked.bins, names, warnings))
    times = {} if asked.timestamps is None else {"timestamps": asked.timestamps}
    return codec.pack_arrays(
        {"about": np.frombuffer(about, np.uint8), "values": asked.values, **times}
    )


def unpack_behaviour(packed: bytes) -> tuple[BatchTuningRequest, AboutBehaviour]:
    arrays: dict[str, Any] = codec.unpack_arrays(packed)
    about = codec.unpack_document(AboutBehaviour, arrays.pop("about").tobytes())
    return BatchTuningRequest.model_construct(bins=about.bins, **arrays), about
