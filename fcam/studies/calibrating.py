"""The calibration that each neuron of a study is fitted with. No condition is known here."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from fcam.fits.sharing import Survey, pools_of
from fcam_engine.cell import Calibration, Estimate

MOST_POOLED = 30
"""Of each recording, so that a large one does not decide alone."""
STEP = 0.2
"""The prior is rounded to this in its logarithms, so one more recording seldom changes it."""


class Calibrations:
    """A cell takes that of the recording with most of its events, which shows the unit best.

    A cell that was recorded once takes what is usual among those like it.
    """

    def __init__(
        self, cells: Sequence[Mapping[str, str]], surveys: Iterable[Mapping[int, Survey]]
    ) -> None:
        """Both have an item for each recording. A survey is under its neuron's position."""
        times_seen = Counter(cell for own in cells for cell in own.values())
        self._cells = [list(own.values()) for own in cells]
        self._matched = {cell for cell, n in times_seen.items() if n > 1}
        self._best: dict[str, tuple[int, str]] = {}  # As text, which takes a tenth of the room.
        pooled = []
        for own, found in zip(self._cells, surveys, strict=True):
            usable = {own[i]: each for i, each in found.items() if each.unit_amplitude}
            alone = [each.plain() for cell, each in usable.items() if cell not in self._matched]
            pooled += alone[:: math.ceil(len(alone) / MOST_POOLED) or 1]
            for cell in self._matched.intersection(usable):
                offer = usable[cell].n_events, usable[cell].plain().model_dump_json()
                self._best[cell] = max(offer, self._best.get(cell, offer))
        self._pools = {kind: _rounded(pool) for kind, pool in pools_of(pooled).items()}

    def of(self, recording: int, position: int, cell_type: str | None) -> Calibration | None:
        cell = self._cells[recording][position]
        if cell not in self._matched:
            return self._pools.get(cell_type or "principal")
        return Calibration.model_validate_json(self._best[cell][1]) if cell in self._best else None


def _rounded(pool: Calibration) -> Calibration:
    """A population's unit counts only in noise levels, and its frame rate not at all."""
    assert pool.unit_amplitude

    def estimates() -> Iterator[tuple[str, Estimate]]:
        for name in ("unit_amplitude", "decay_time_s", "rise_time_s"):
            value = getattr(pool, name).times(1 / pool.noise if name == "unit_amplitude" else 1)
            mean = math.exp(STEP * round(math.log(value.mean) / STEP))
            yield name, Estimate.around(mean, STEP * math.ceil(value.spread / STEP - 1e-9))

    return pool.model_copy(update={"noise": 1.0, "frame_rate_hz": 30.0, **dict(estimates())})
