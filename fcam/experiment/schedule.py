"""The trials and windows by which an `Experiment` is analysed: its own, or those of a request."""

from dataclasses import replace

from fcam.experiment.source import Experiment, View
from fcam.recordings.trials import trials_of, windows_of
from fcam.schemas.responses import ResponsesRequest
from fcam_engine.responses.options import Schedule
from fcam_engine.responses.trials import Trials


def schedule_of(experiment: Experiment) -> Schedule:
    """Without trials as they were given, each run of one label is a trial."""
    if schedule := experiment.schedule():
        return schedule
    reading, groups = experiment.reading, experiment.labels()
    if groups is None:
        return Schedule(Trials.of([], [], []))
    return Schedule(Trials.from_groups(groups, reading.clock))


def with_trials(experiment: Experiment, asked: ResponsesRequest) -> Experiment:
    """The same fits, with the trials and windows that `asked` gives in place of the stored ones."""
    windows = windows_of(asked).model_dump(exclude_unset=True)
    if asked.trials is None and not windows:
        return experiment
    stored, clock = schedule_of(experiment), experiment.reading.clock
    trials = stored.trials if asked.trials is None else trials_of(asked.trials, clock)
    changed = replace(stored, trials=trials, windows=stored.windows.model_copy(update=windows))
    return _Rescheduled(experiment, changed)


class _Rescheduled(View):
    def __init__(self, whole: Experiment, schedule: Schedule) -> None:
        super().__init__(whole)
        self._schedule = schedule

    def schedule(self) -> Schedule:
        return self._schedule
