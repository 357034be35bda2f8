"""From the clock of a log of stimuli to that of the recording's file, and on to its frames'."""

import numpy as np

from fcam.recordings.readers import names
from fcam.recordings.readers.clock import Clock, Times
from fcam.recordings.readers.context import Context
from fcam.recordings.readers.recording import ROWS, Array, Event, Stamps, Stimuli, quoted
from fcam.recordings.sessions import in_pause, to_file_clock, to_frames_clock
from fcam.schemas.inspection import Session
from fcam_engine import InputError

_LATEST_S = 1e12
_DAY_S = 86_400
_SYNC_TOLERANCE = 0.02


def sessions_of(clock: Clock) -> list[Session]:
    starts = [(0, 0.0), *clock.resumptions] if clock.resumptions else []
    return [Session(first_frame=frame, start_s=clock.start_s + at) for frame, at in starts]


def times_of(frames: Array, clock: Clock) -> Times:
    """On the file's clock."""
    times = clock.start_s + frames / clock.frame_rate_hz
    return to_file_clock(times, sessions_of(clock), clock.frame_rate_hz)


def on_file_clock(
    logs: list[Stimuli], stamps: Stamps | None, clock: Clock, context: Context
) -> list[Event]:
    labels = [event.label for log in logs for event in log.events]
    times = np.concatenate([_in_seconds(log, clock, context) for log in logs])
    if (sync := context.options.events_sync) is not None:
        is_timed = all(log.unit != ROWS for log in logs)
        is_sync = np.array([names.key_of(label) == names.key_of(sync) for label in labels])
        times = _synchronised(times[~is_sync], np.sort(times[is_sync, 0]), is_timed, clock, context)
        labels = [label for label, flag in zip(labels, is_sync, strict=True) if not flag]
    elif stamps and stamps.origin_s and context.options.events_offset_s is None:
        times = _from_origin(times, stamps.origin_s, clock, context)
    return _events(times + (context.options.events_offset_s or 0), labels)


def on_frames_clock(
    events: list[Event], clock: Clock, pointer: str, context: Context
) -> list[Event]:
    times, labels = _times(events), [event.label for event in events]
    if np.isnan(times[:, 0]).any() or np.any(np.abs(times) > _LATEST_S):
        raise InputError(
            pointer, "An event has no time, or one beyond 1e12 s. Give its time in seconds."
        )
    rate, sessions = clock.frame_rate_hz, sessions_of(clock)
    joined = to_frames_clock(times, sessions, rate)
    if (unseen := in_pause(times[:, 0], sessions, rate) & ~(joined[:, 1] > joined[:, 0])).any():
        message = f"{unseen.sum()} trials lie in a pause between sessions, and were left out."
        context.report.warn("epochs_outside", message)
        joined, labels = joined[~unseen], [labels[i] for i in np.flatnonzero(~unseen)]
    return _events(clock.steadied(joined), labels)


def _times(events: list[Event]) -> Times:
    return np.array([(event.start_s, event.stop_s) for event in events], float).reshape(-1, 2)


def _events(times: Times, labels: list[str]) -> list[Event]:
    return [Event(a, b, label) for (a, b), label in zip(times.tolist(), labels, strict=True)]


def _in_seconds(log: Stimuli, clock: Clock, context: Context) -> Times:
    times = _times(log.events)
    unit = "frames" if log.in_rows else log.unit
    unit = context.options.events_time_unit or unit or _guess_unit(times, clock, context)
    if unit != "frames":
        return times * names.SECONDS.get(unit, 1)
    frames = times - log.first_frame
    if log.in_rows:
        return _times_of_samples(frames, clock)
    context.report.warn(
        "events_in_frames",
        f"The events are given in frames. These were counted from {log.first_frame}, and an "
        "event's stop frame is the first one after it. If you count otherwise, give the events in "
        "seconds, or move them with events_offset_s.",
    )
    return times_of(
        frames + np.interp(frames, clock.frames, clock.lags) * (clock.drift > 0.5), clock
    )


def _times_of_samples(samples: Times, clock: Clock) -> Times:
    ahead = clock.frames - np.arange(clock.frames.size) + clock.lags * (clock.drift > 0.5)
    return times_of(samples + np.interp(samples, np.arange(ahead.size), ahead), clock)


def _guess_unit(times: Times, clock: Clock, context: Context) -> str:
    """Seconds, unless whole numbers overshoot the recording as seconds and fill it as frames."""
    onsets, end_s = times[:, 0], times_of(np.array([clock.n_frames]), clock)[0]
    are_whole = onsets.size > 2 and not np.any(np.nan_to_num(times) % 1) and onsets.min() >= 0
    if are_whole and np.median(onsets) > end_s and 0.4 < onsets.max() / clock.n_frames <= 1:
        context.report.warn(
            "events_unit_guessed",
            "The log states no unit. As seconds its times would lie after the recording, so they "
            "were read as frames. To settle it, give events_time_unit.",
        )
        return "frames"
    return "s"


def _from_origin(times: Times, origin_s: float, clock: Clock, context: Context) -> Times:
    """Where the frames are stamped with the time of day or the date, the log may be too."""
    first_s, last_s = times_of(np.array([0, clock.n_frames]), clock)
    moved = (times, times - origin_s, times - origin_s % _DAY_S)
    best = max(moved, key=lambda t: np.count_nonzero((t[:, 0] >= first_s) & (t[:, 0] < last_s)))
    if best is not times:
        context.report.note("The log's times of day were counted from that of the first frame.")
    return best


def _synchronised(
    times: Times, marks: Times, is_timed: bool, clock: Clock, context: Context
) -> Times:
    name, n_samples = quoted(context.options.events_sync or ""), clock.frames.size
    if not marks.size:
        raise InputError("/events_sync", f"The log has no pulse or event {name}. Check the name.")
    every = max(round(marks.size / n_samples), 1)  # A volume has a pulse for each plane.
    if abs(marks.size / every / n_samples - 1) > _SYNC_TOLERANCE:
        if not is_timed:
            raise InputError(
                "/events_sync",
                f"The log has no times, and its {marks.size} marks of {name} are not one for each "
                f"of the {n_samples} frames. Save it with its times, or with its rate as fs.",
            )
        message = f"The first of the {marks.size} marks of {name} was taken for frame 0."
        if marks.size > 1:
            context.report.warn("sync_differs", f"{message} There are {n_samples} frames.")
        else:
            context.report.note(f"The log's {name} marks frame 0.")
        return times - float(marks[0]) + clock.start_s
    message = f"The {marks.size} marks of {name} time the {n_samples} frames, from the first on."
    if marks.size == n_samples:
        context.report.note(message)
    else:
        context.report.warn("sync_differs", message)
    marks = marks[::every]
    period = np.median(np.diff(marks))
    samples = np.interp(times, marks, np.arange(marks.size))
    samples += (times - np.clip(times, marks[0], marks[-1])) / period
    return _times_of_samples(samples, clock)
