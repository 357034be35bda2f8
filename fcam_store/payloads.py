"""A schedule of trials as bytes."""

from dataclasses import dataclass

import numpy as np

from fcam.fits import codec
from fcam_engine.responses.options import Schedule, Windows
from fcam_engine.responses.trials import Trials


@dataclass(frozen=True)
class _Schedule:
    windows: Windows
    labels: tuple[str, ...]
    codes: list[int]
    start_s: list[float]
    stop_s: list[float]


def pack_schedule(schedule: Schedule) -> bytes:
    trials = schedule.trials
    arrays = (trials.codes.tolist(), trials.start_s.tolist(), trials.stop_s.tolist())
    return codec.pack_document(_Schedule(schedule.windows, trials.labels, *arrays))


def unpack_schedule(packed: bytes) -> Schedule:
    kept = codec.unpack_document(_Schedule, packed)
    arrays = (np.array(kept.codes, np.int32), np.array(kept.start_s), np.array(kept.stop_s))
    return Schedule(Trials(kept.labels, *arrays), kept.windows)
