"""A recording that has been read, with other settings, labels or neurons, to be fitted again."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import compress
from typing import Any

from fcam.recordings.given_trials import trials_of
from fcam.recordings.intake.prepare import Traces
from fcam.recordings.intake.ready import ReadyRecording
from fcam.recordings.labels import groups_from_epochs, split_runs
from fcam.recordings.readers.recording import Event
from fcam.schemas.inspection import Skipped
from fcam.schemas.requests import Submission
from fcam_engine import Groups, InputError
from fcam_engine.responses.trials import Trials
from fcam_engine.validation import check_groups, check_settings

_LABELS = {"groups", "epochs", "split_epochs"}


def changed(recording: ReadyRecording, asked: Submission) -> ReadyRecording:
    """What `asked` leaves out stays as it was."""
    kept = set(Submission.model_fields) - _LABELS
    before, after = (
        each.model_dump(include=kept, exclude_unset=True) for each in (recording.settings, asked)
    )
    settings = type(recording.settings).model_validate(merged(before, after))
    check_settings(settings, recording.reading.n_frames)
    split = recording.settings.split_epochs
    if asked.model_fields_set & _LABELS:
        split = asked.split_epochs if "split_epochs" in asked.model_fields_set else split
        recording = _relabelled(recording, asked, split)
    return replace(recording, settings=settings.model_copy(update={"split_epochs": split}))


def merged(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    """A section such as `mcmc` keeps the fields that are not changed."""
    nested = {
        name: merged(before[name], value)
        for name, value in after.items()
        if name != "metadata" and isinstance(value, dict) and isinstance(before.get(name), dict)
    }
    return before | after | nested


def without(recording: ReadyRecording, left_out: Collection[Skipped]) -> ReadyRecording:
    names = {each.name for each in left_out}
    stays = [name not in names for name in recording.names]

    def traces() -> Iterator[Traces]:
        return compress(recording.traces(), stays)

    changes = {"n_neurons": sum(stays), "skipped": [*recording.reading.skipped, *left_out]}
    return replace(
        recording,
        reading=recording.reading.model_copy(update=changes),
        names=list(compress(recording.names, stays)),
        traces=traces,
    )


def trials_in(recording: ReadyRecording) -> Trials:
    """As they were given, or else each run of one label."""
    clock = (recording.reading.frame_rate_hz, recording.reading.start_s)
    return recording.trials or Trials.from_groups(_unsplit(recording), *clock)


def _relabelled(recording: ReadyRecording, asked: Submission, split: bool) -> ReadyRecording:
    reading, trials = recording.reading, recording.trials
    warnings = [each for each in reading.warnings if not each.code.startswith("epochs_")]
    if asked.groups and asked.epochs is not None:
        raise InputError("/epochs", "Give the labels in one way only: as `groups` or as `epochs`.")
    if asked.epochs is not None:
        if not asked.epochs:
            raise InputError(
                "/epochs", "There are no epochs. Give at least one, or leave them out."
            )
        trials = trials_of(asked.epochs, reading)
    if asked.groups or trials is None:
        trials, groups = None, asked.groups or _unsplit(recording)
        check_groups(groups, reading.n_frames)
        groups = split_runs(groups) if split else groups
    else:
        spans = zip(trials.start_s.tolist(), trials.stop_s.tolist(), trials.codes, strict=True)
        events = [Event(start, stop, trials.labels[code]) for start, stop, code in spans]
        groups, doubts = groups_from_epochs(
            events, reading.n_frames, reading.frame_rate_hz, reading.start_s, split=split
        )
        warnings += doubts
    reading = reading.model_copy(update={"groups": list(groups.labels), "warnings": warnings})
    return replace(recording, reading=reading, groups=groups, trials=trials)


def _unsplit(recording: ReadyRecording) -> Groups:
    groups = recording.groups
    if not recording.settings.split_epochs:
        return groups
    plain = Groups.from_labels(label.rpartition(" #")[0] for label in groups.labels)
    return Groups(plain.labels, plain.codes[groups.codes])
