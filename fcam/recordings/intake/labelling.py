"""The trials and one label a frame: from the request, a log of events or the traces' own file."""

import math
import unicodedata
from collections import Counter

from fcam.recordings.intake.alignment import on_file_clock, on_frames_clock
from fcam.recordings.labels import groups_from_epochs, split_runs
from fcam.recordings.readers.clock import Clock
from fcam.recordings.readers.context import Context
from fcam.recordings.readers.recording import Event, Recording, Stimuli, listed, quoted
from fcam.schemas.arrays import LONGEST_LABEL
from fcam.schemas.batches import BatchFields
from fcam_engine import Groups, InputError
from fcam_engine.validation import check_groups

Labelling = tuple[Groups, list[Event]]
"""One label a frame, and the trials on the frames' clock: none where labels came one a frame."""

_OF_LABELS = ("label_column", "intervals")
_OF_A_LOG = ("events_channels", "events_time_unit", "events_offset_s", "events_sync")


def label_frames(
    recording: Recording, clock: Clock, has_log: bool, asked: BatchFields, context: Context
) -> Labelling:
    if (asked.groups is not None) + (asked.epochs is not None) + has_log > 1:
        raise InputError(
            "/events" if has_log else "/epochs",
            "Give the labels in one way only: as `groups`, as `epochs` or as an events file.",
        )
    if not recording.stimuli:
        _refuse_unused(_OF_A_LOG, "The upload has no log of stimuli. Send one", context)
    if asked.epochs is not None:
        events = [
            Event(e.start_s, math.nan if e.stop_s is None else e.stop_s, e.label)
            for e in asked.epochs
        ]
        found: Labelling | None = _from_events(events, clock, "/epochs", asked, context)
    elif has_log:
        events = on_file_clock(recording.stimuli, recording.stamps, clock, context)
        found = _from_events(events, clock, "/events", asked, context)
    else:
        found = _from_own_file(recording, clock, asked, context)
    if found is None:
        _refuse_unused(_OF_LABELS, "The upload has no such labels. Check the name", context)
        if asked.split_epochs:
            raise InputError(
                "/split_epochs", "There is nothing to split. Give epochs, events or labels."
            )
        return Groups.single(clock.n_frames), []
    _check_spelling(found, asked, context)
    return found


def _refuse_unused(options: tuple[str, ...], problem: str, context: Context) -> None:
    for option in options:
        if getattr(context.options, option) is not None:
            raise InputError(f"/{option}", f"{problem}, or leave {option} out.")


def _from_own_file(
    recording: Recording, clock: Clock, asked: BatchFields, context: Context
) -> Labelling | None:
    groups = asked.groups or recording.labels
    stimuli = recording.stimuli
    if (
        recording.n_trials
        and not stimuli
        and (not groups or groups.codes.size == recording.n_trials)
    ):
        stimuli = [_trials_of_an_array(recording.n_samples, recording.n_trials, groups)]
    elif groups is not None:
        if groups.codes.size != clock.n_frames:
            check_groups(groups, recording.n_samples)
            groups = clock.spread_groups(groups)
        return split_runs(groups) if asked.split_epochs else groups, []
    if not stimuli:
        return None
    try:
        events = on_file_clock(stimuli, recording.stamps, clock, context)
        return _from_events(events, clock, "/intervals", asked, context)
    except InputError as error:
        if any(getattr(context.options, option) for option in _OF_LABELS + _OF_A_LOG):
            is_ours = error.pointer.startswith("/intervals")
            raise InputError("/intervals" if is_ours else error.pointer, error.detail) from None
        context.report.warn("labels_not_used", f"The file's trials were not used. {error.detail}")
        return None


def _trials_of_an_array(n_samples: int, n_trials: int, labels: Groups | None) -> Stimuli:
    length = n_samples // n_trials
    events = [
        Event(i * length, (i + 1) * length, labels.labels[labels.codes[i]] if labels else "trial")
        for i in range(n_trials)
    ]
    return Stimuli(events, "frames", in_rows=True)


def _from_events(
    events: list[Event], clock: Clock, pointer: str, asked: BatchFields, context: Context
) -> Labelling:
    trials = on_frames_clock(events, clock, pointer, context)
    groups, warnings = groups_from_epochs(
        trials,
        clock.n_frames,
        clock.frame_rate_hz,
        clock.start_s,
        split=asked.split_epochs,
        pointer=pointer,
    )
    context.report.warnings.extend(warnings)
    return groups, sorted(trials, key=lambda trial: trial.start_s)


def _check_spelling(found: Labelling, asked: BatchFields, context: Context) -> None:
    groups, trials = found
    given = (label.rpartition(" #")[0] if asked.split_epochs else label for label in groups.labels)
    longest = max([*given, *(trial.label for trial in trials)], key=len)
    if len(longest) > LONGEST_LABEL:
        raise InputError(
            "/label_column",
            f"The label {quoted(longest)} has more than {LONGEST_LABEL} characters. Shorten it, or "
            "name another column in label_column.",
        )
    plain = {
        label: unicodedata.normalize("NFKC", label).casefold().strip(" .")
        for label in groups.labels
    }
    spellings = Counter(plain.values())
    if alike := [label for label in groups.labels if spellings[plain[label]] > 1]:
        context.report.warn(
            "labels_alike",
            f"The labels {listed(alike)} are nearly the same, but are separate groups. If "
            "they mean one stimulus, spell them alike.",
        )
