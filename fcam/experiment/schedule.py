"""The trials and windows by which an `Experiment` is analysed: its own, or those of a request."""

import numpy as np
from pydantic import BaseModel

from fcam.experiment.source import Experiment, View
from fcam.recordings.given_trials import trials_of
from fcam.recordings.sessions import to_file_clock
from fcam.schemas.inspection import InspectedTrial, Reading
from fcam.schemas.responses import ResponsesRequest
from fcam_engine.responses.options import Schedule, Windows
from fcam_engine.responses.trials import Trials


def schedule_of(experiment: Experiment) -> Schedule:
    """Without trials as they were given, each run of one label is a trial."""
    if schedule := experiment.schedule():
        return schedule
    reading, groups = experiment.reading, experiment.labels()
    if groups is None:
        return Schedule(Trials.of([], [], []))
    return Schedule(Trials.from_groups(groups, reading.frame_rate_hz, reading.start_s))


def with_trials(experiment: Experiment, asked: ResponsesRequest) -> Experiment:
    """The same fits, with the trials and windows that `asked` gives in place of the stored ones."""
    if asked.trials is None and not _windows_in(asked):
        return experiment
    stored = schedule_of(experiment)
    trials = stored.trials if asked.trials is None else trials_of(asked.trials, experiment.reading)
    windows = stored.windows.model_copy(update=_windows_in(asked))
    return _Rescheduled(experiment, Schedule(trials, windows))


def windows_of(asked: BaseModel) -> Windows:
    return Windows.model_validate(_windows_in(asked))


def listed_trials(trials: Trials, reading: Reading) -> list[InspectedTrial]:
    """On the file's clock."""
    clock = (reading.sessions, reading.frame_rate_hz)
    starts = to_file_clock(trials.start_s, *clock).tolist()
    stops = to_file_clock(trials.stop_s, *clock, stops=True).tolist()
    return [
        InspectedTrial(
            start_s=start, stop_s=None if np.isnan(stop) else stop, label=trials.labels[code]
        )
        for start, stop, code in zip(starts, stops, trials.codes, strict=True)
    ]


def _windows_in(asked: BaseModel) -> dict[str, object]:
    return asked.model_dump(include=set(Windows.model_fields), exclude_none=True)


class _Rescheduled(View):
    def __init__(self, whole: Experiment, schedule: Schedule) -> None:
        super().__init__(whole)
        self._schedule = schedule

    def schedule(self) -> Schedule:
        return self._schedule
