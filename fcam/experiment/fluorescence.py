"""What the traces of an `Experiment` show by themselves. It holds at any frame rate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcam.experiment.source import Experiment
from fcam.recordings.intake.settling import own_light
from fcam_engine import Fit
from fcam_engine.fluorescence.epochs import by_part
from fcam_engine.fluorescence.light import Light
from fcam_engine.fluorescence.synchrony import Synchrony, synchrony
from fcam_engine.fluorescence.transients import Transients, find_transients
from fcam_engine.signals import Trace


@dataclass(frozen=True, eq=False)
class Cell:
    name: str
    fit: Fit
    light: Light
    transients: Transients


class Fluorescence:
    """F0 is that of the first epoch, or of the first with the label `reference`."""

    def __init__(self, experiment: Experiment, reference: str | None = None) -> None:
        self._experiment, groups = experiment, experiment.labels()
        assert groups
        self.groups, self.epochs = groups, experiment.epochs
        begins = np.diff(groups.codes, prepend=-1) != 0
        begins[[each.first_frame for each in experiment.reading.sessions]] = True
        self.epoch_of_frame = np.cumsum(begins) - 1
        labels = [each.label for each in self.epochs]
        self._baseline = self.epoch_of_frame == (labels.index(reference) if reference else 0)
        self._onsets: list[NDArray[np.intp]] = []

    def cells(self, *parts: str) -> Iterator[Cell]:
        """Those that were fitted, with these `parts` of the fit beside its summary."""
        self._onsets = []
        for member in self._experiment.members("summary", *parts):
            if member.result:
                summary = member.result.summary
                rate, options = summary.frame_rate_hz, summary.settings.preprocessing
                own = own_light(*self._experiment.traces_of(member), rate, options)
                light = Light.of(-own if options.invert else own, rate)
                transients = find_transients(light)
                self._onsets.append(transients.onset)
                yield Cell(member.name, member.result, light, transients)

    def measured(self, cell: Cell, parts: NDArray[np.integer]) -> dict[str, Trace]:
        return by_part(cell.light, cell.transients, parts, self._baseline)

    def synchrony(self, label: str | None = None) -> Synchrony:
        """Among the `cells` that have been gone through, under one label or throughout."""
        frames = np.array([label in (None, each) for each in self.groups.labels])[self.groups.codes]
        return synchrony(self._onsets, frames, self._experiment.reading.frame_rate_hz)
