"""The little of each trace that an inspection shows."""

import numpy as np

from fcam.recordings.intake.alignment import times_of
from fcam.recordings.readers.clock import Clock
from fcam.recordings.readers.recording import Array
from fcam.schemas.inspection import Envelope, Overview

_PREVIEW_FRAMES = (10, 200)
_PREVIEW_VALUES = 100_000
_MOST_BINS = 1200
_MOST_TRACES = 8


class Sketch:
    """Takes the traces one at a time, and keeps their first values and an overview."""

    def __init__(self, n_neurons: int, clock: Clock) -> None:
        self.preview: list[list[float | None]] = []
        self._n_previewed = int(np.clip(_PREVIEW_VALUES // n_neurons, *_PREVIEW_FRAMES))
        self._every = -(-n_neurons // _MOST_TRACES)
        self._starts = np.arange(0, clock.n_frames, -(-clock.n_frames // _MOST_BINS))
        self._times_s = times_of(np.append(self._starts, clock.n_frames), clock)
        self._envelopes: list[Envelope] = []
        self._sums, self._counts = np.zeros((2, self._starts.size))

    def add(self, name: str, trace: Array) -> None:
        if len(self.preview) % self._every == 0:
            low, high = (edge.reduceat(trace, self._starts) for edge in (np.fmin, np.fmax))
            self._envelopes.append(Envelope(name=name, low=_short(low), high=_short(high)))
        self.preview.append(trace[: self._n_previewed].tolist())
        known = ~np.isnan(trace)
        observed = trace[known]
        scores = np.where(known, trace - observed.mean(), 0) / (observed.std() or 1)
        self._sums += np.add.reduceat(scores, self._starts)
        self._counts += np.add.reduceat(known, self._starts, dtype=np.int64)

    def overview(self) -> Overview:
        mean = self._sums / np.where(self._counts, self._counts, np.nan)
        return Overview(times_s=self._times_s.tolist(), mean=_short(mean), traces=self._envelopes)


def _short(values: Array) -> list[float | None]:
    return [None if np.isnan(value) else float(f"{value:.6g}") for value in values.tolist()]
