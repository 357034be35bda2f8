"""The trials and one label a frame: from the request, a log of events or the traces' own file."""

import unicodedata
from collections import Counter

import numpy as np

from fcam_engine import Groups, InputError
from fcam_engine.validation import check_groups
from fcam_io.labels import groups_from_epochs, split_runs
from fcam_io.readers.clock import Clock
from fcam_io.readers.context import Context
from fcam_io.readers.recording import Event, Recording, listed, quoted
from fcam_io.readers.tables.events import EventTable
from fcam_io.schemas.arrays import LONGEST_LABEL
from fcam_io.schemas.batches import BatchFields


def label_frames(
    recording: Recording,
    clock: Clock,
    table: EventTable | None,
    asked: BatchFields,
    context: Context,
) -> tuple[Groups, list[Event]]:
    """There are no trials where the labels come one a frame."""
    if sum(source is not None for source in (asked.groups, asked.epochs, table)) > 1:
        raise InputError(
            "/epochs" if table is None else "/events",
            "Give the labels in one way only: as `groups`, as `epochs` or as an events file.",
        )
    groups, trials = _from_events(recording, clock, table, asked, context) or (
        _from_samples(recording, clock, asked),
        [],
    )
    if groups is None:
        for option in ("label_column", "intervals"):
            if getattr(context.options, option) is not None:
                raise InputError(
                    f"/{option}",
                    f"The upload has no such labels. Check the name, or leave {option} out.",
                )
        if asked.split_epochs:
            raise InputError(
                "/split_epochs", "There is nothing to split. Give epochs, events or labels."
            )
        return Groups.single(clock.n_frames), []
    _check_spelling(groups, asked, context)
    return groups, trials


def _from_samples(recording: Recording, clock: Clock, asked: BatchFields) -> Groups | None:
    groups = asked.groups or recording.labels
    if groups is None:
        return None
    if groups.codes.size != clock.n_frames:
        check_groups(groups, recording.n_samples)
        groups = clock.spread_groups(groups)
    return split_runs(groups) if asked.split_epochs else groups


def _from_events(
    recording: Recording,
    clock: Clock,
    table: EventTable | None,
    asked: BatchFields,
    context: Context,
) -> tuple[Groups, list[Event]] | None:
    def groups_of(events: list[Event], pointer: str) -> tuple[Groups, list[Event]]:
        trials = _on_frames_clock(events, clock, pointer)
        groups, warnings = groups_from_epochs(
            trials,
            clock.n_frames,
            clock.frame_rate_hz,
            clock.start_s,
            split=asked.split_epochs,
            pointer=pointer,
        )
        context.report.warnings.extend(warnings)
        return groups, trials

    if asked.epochs is not None:
        return groups_of(
            [
                Event(e.start_s, np.nan if e.stop_s is None else e.stop_s, e.label)
                for e in asked.epochs
            ],
            "/epochs",
        )
    if table is not None:
        return groups_of(_in_seconds(table, clock, context), "/events")
    if recording.events is None:
        return None
    try:
        return groups_of(recording.events, "/intervals")
    except InputError as error:
        if context.options.intervals or context.options.label_column:
            raise InputError("/intervals", error.detail) from None
        context.report.warn(
            "labels_not_used", f"The file's intervals were not used. {error.detail}"
        )
        return None


def _in_seconds(table: EventTable, clock: Clock, context: Context) -> list[Event]:
    if not table.in_frames:
        return table.events
    context.report.warn(
        "events_in_frames",
        "The events are given in frames. These were counted from 0, and an event's stop frame is "
        "the first one after it. If you count otherwise, give the events in seconds.",
    )
    start_s, rate = clock.start_s, clock.frame_rate_hz
    return [
        Event(start_s + e.start_s / rate, start_s + e.stop_s / rate, e.label) for e in table.events
    ]


def _on_frames_clock(events: list[Event], clock: Clock, pointer: str) -> list[Event]:
    times = np.array([(event.start_s, event.stop_s) for event in events]).reshape(-1, 2)
    if np.isnan(times[:, 0]).any() or np.any(np.abs(times) > 1e12):
        raise InputError(
            pointer, "An event has no time, or one beyond 1e12 s. Give its time in seconds."
        )
    return [
        Event(start, stop, event.label)
        for (start, stop), event in zip(clock.steadied(times).tolist(), events, strict=True)
    ]


def _check_spelling(groups: Groups, asked: BatchFields, context: Context) -> None:
    longest = max(groups.labels, key=len)
    if len(longest.rpartition(" #")[0] if asked.split_epochs else longest) > LONGEST_LABEL:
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
