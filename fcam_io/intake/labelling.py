"""One label a frame, from the request, a table of events, or the recording's own file."""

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
from fcam_io.schemas.requests import Epoch


def label_frames(
    recording: Recording,
    clock: Clock,
    table: EventTable | None,
    asked: BatchFields,
    context: Context,
) -> Groups:
    if sum(source is not None for source in (asked.groups, asked.epochs, table)) > 1:
        raise InputError(
            "/epochs" if table is None else "/events",
            "Give the labels in one way only: as `groups`, as `epochs` or as an events file.",
        )
    groups = _from_events(recording, clock, table, asked, context) or _from_samples(
        recording, clock, asked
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
        return Groups.single(clock.n_frames)
    _check_spelling(groups, asked, context)
    return groups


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
) -> Groups | None:
    def groups_of(events: list[Event], pointer: str) -> Groups:
        groups, warnings = groups_from_epochs(
            _epochs(events, clock, pointer),
            clock.n_frames,
            clock.frame_rate_hz,
            clock.start_s,
            split=asked.split_epochs,
            pointer=pointer,
        )
        context.report.warnings.extend(warnings)
        return groups

    if asked.epochs is not None:
        return groups_of([Event(e.start_s, e.stop_s, e.label) for e in asked.epochs], "/epochs")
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


def _epochs(events: list[Event], clock: Clock, pointer: str) -> list[Epoch]:
    times = np.array([(event.start_s, event.stop_s) for event in events]).reshape(-1, 2)
    # An event of unknown duration labels no frame, and is reported as one that is too short.
    times[:, 1] = np.where(np.isnan(times[:, 1]), times[:, 0], times[:, 1])
    if not np.all(np.abs(times) <= 1e12):
        raise InputError(
            pointer, "An event has no time, or one beyond 1e12 s. Give its time in seconds."
        )
    return [
        Epoch.model_construct(start_s=start, stop_s=stop, label=event.label)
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
