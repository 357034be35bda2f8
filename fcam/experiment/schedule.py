"""The trials and windows by which an `Experiment` is analysed: its own, or those of a request."""

from dataclasses import replace

from fcam.experiment.kept import kept_schedule, pack_schedule
from fcam.experiment.source import Experiment, WithChoice
from fcam.recordings.recording import Recording
from fcam.recordings.trials import trials_of, windows_of
from fcam.schemas.responses import ResponsesRequest
from fcam_engine.responses.layout import Layout
from fcam_engine.responses.options import Schedule
from fcam_engine.responses.trials import Trials


def schedule_of(experiment: Experiment) -> Schedule:
    """Those chosen, or else those uploaded. Without either, each run of one label is a trial."""
    if schedule := kept_schedule(experiment) or experiment.schedule():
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
    return WithChoice(experiment, "trials", pack_schedule(changed))


def trials_to_keep(experiment: Experiment, asked: ResponsesRequest) -> bytes:
    """The windows are replaced, and the trials if `asked` has any."""
    schedule = replace(schedule_of(with_trials(experiment, asked)), windows=windows_of(asked))
    if len(schedule.trials):  # refuse now what could never be analysed
        Layout.of(schedule, experiment.reading.clock)
    return pack_schedule(schedule)


def rescheduled(recording: Recording, experiment: Experiment) -> Recording:
    """The recording of `experiment`, with the trials and windows that were chosen for it."""
    if (schedule := kept_schedule(experiment)) is None:
        return recording
    settings = recording.settings.model_copy(update=dict(schedule.windows))
    return replace(recording, settings=settings, given_trials=schedule.trials or None)
