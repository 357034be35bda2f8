"""From what the user says about the stimuli to one label a frame."""

from collections import Counter
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from fcam.recordings.sessions import to_file_clock
from fcam.schemas.inspection import Session
from fcam.schemas.jobs import LabelledSpan, Timeline
from fcam_engine import Groups, InputError
from fcam_engine.responses.trials import UNLABELLED, Trials
from fcam_engine.results import Notice

CLOCK_SLACK_S = 1e-4
"""A frame this close before a boundary counts as on it."""
BRIEF_LABEL_S = 1.0
"""How long the frames after a trial without a duration carry its label."""


class Span(Protocol):
    """An epoch of a request, or an event of a file."""

    @property
    def start_s(self) -> float: ...
    @property
    def stop_s(self) -> float | None: ...
    @property
    def label(self) -> str: ...


def trials_from_epochs(epochs: Sequence[Span]) -> Trials:
    """The epochs as given. `groups_from_epochs` checks them against the recording."""
    times = _times(epochs)
    return Trials.of(times[:, 0], times[:, 1], (epoch.label for epoch in epochs))


def groups_from_epochs(
    epochs: Sequence[Span],
    n_frames: int,
    frame_rate_hz: float,
    start_s: float = 0.0,
    *,
    split: bool = False,
    pointer: str = "/epochs",
) -> tuple[Groups, list[Notice]]:
    """Label the frames that each epoch holds, and the rest `none`. `split` numbers the epochs."""
    if not epochs:
        raise InputError(pointer, "There are no epochs. Give at least one, or leave them out.")
    times = _times(epochs)
    _check_order(times, pointer)
    bounds = _first_frames(times, frame_rate_hz, start_s)
    warnings = _check_extent(times, bounds, n_frames, frame_rate_hz, start_s, pointer)
    brief = (bounds[:, 0] == bounds[:, 1]) & (bounds[:, 0] >= 0) & (bounds[:, 0] < n_frames)
    if brief.any():
        bounds[brief, 1] += max(round(BRIEF_LABEL_S * frame_rate_hz), 1)
        message = (
            f"{brief.sum()} of the {brief.size} trials have no duration, or hold no frame. Their "
            f"onsets are kept, and for the rates by label each marks the next {BRIEF_LABEL_S:g} s, "
            "as far as no other trial does."
        )
        warnings.append(Notice("epochs_empty", message))
    inside = np.clip(bounds, 0, n_frames).tolist()

    in_time = np.argsort(times[:, 0], kind="stable").tolist()
    given = [epochs[i].label for i in in_time]
    labels = dict(zip(in_time, _numbered(given) if split else given, strict=True))
    positions = {UNLABELLED: 0}
    codes = np.zeros(n_frames, dtype=np.int32)
    reach, reaching, overlaps = 0, -1, []
    for i in sorted(in_time, key=lambda i: not brief[i]):
        first, stop = inside[i]
        code = positions.setdefault(labels[i], len(positions))
        if not brief[i]:
            if first < min(reach, stop) and codes[first] != code:
                overlaps.append((epochs[reaching], epochs[i]))
            if stop >= reach and stop > first:
                reach, reaching = stop, i
        codes[first:stop] = code
    if overlaps:
        warnings.append(_overlap_warning(overlaps))
    return _in_order_of_appearance(list(positions), codes), warnings


def split_runs(groups: Groups) -> Groups:
    """Make each run of equal labels its own group."""
    starts, stops = _runs(groups)
    labels = _numbered([groups.labels[code] for code in groups.codes[starts]])
    return Groups(tuple(labels), np.repeat(np.arange(len(labels), dtype=np.int32), stops - starts))


def timeline(
    groups: Groups, frame_rate_hz: float, start_s: float, sessions: Sequence[Session] = ()
) -> Timeline:
    """The runs of equal labels, as epochs that give the same labels when sent back."""
    first = np.union1d(_runs(groups)[0], [session.first_frame for session in sessions]).astype(int)
    edges = start_s + np.append(first, groups.codes.size) / frame_rate_hz
    starts = to_file_clock(edges[:-1], sessions, frame_rate_hz).tolist()
    stops = to_file_clock(edges[1:], sessions, frame_rate_hz, stops=True).tolist()
    spans = [
        LabelledSpan(start_s=start, stop_s=stop, label=groups.labels[code])
        for start, stop, code in zip(starts, stops, groups.codes[first], strict=True)
    ]
    return Timeline(groups=list(groups.labels), epochs=spans)


def _times(epochs: Sequence[Span]) -> NDArray[np.float64]:
    """Starts and stops. An epoch without a duration stops as it starts."""
    times = np.array([(epoch.start_s, epoch.stop_s) for epoch in epochs], dtype=np.float64)
    return np.where(np.isnan(times), times[:, :1], times)


def _first_frames(times: NDArray[np.float64], rate: float, start_s: float) -> NDArray[np.int64]:
    """The first frame at or after each time.

    Frame 2 at 30 Hz is saved as 0.067 s, which is after frame 2. So if every time is a frame's
    time to within its last decimal place, that frame is meant.
    """
    frames = (times - start_s) * rate
    rounding_s = np.clip(np.abs(times) * 1e-5, CLOCK_SLACK_S, 0.01)  # six significant digits
    for decimals in (3, 2):
        ends_here = np.abs(times - times.round(decimals)) < 1e-9
        # A stop is often a rounded onset plus a rounded duration, with the errors of both.
        rounding_s = np.maximum(rounding_s, ends_here * np.array([0.5, 1.0]) * 10.0**-decimals)
    on_frames = np.abs(frames - frames.round()) <= np.minimum(rounding_s * rate + 1e-6, 0.35)
    slack = min(CLOCK_SLACK_S * rate, 0.1)
    first: NDArray[np.float64] = frames.round() if on_frames.all() else np.ceil(frames - slack)
    return first.astype(np.int64)


def _check_order(times: NDArray[np.float64], pointer: str) -> None:
    backwards = np.flatnonzero(times[:, 1] < times[:, 0])
    if backwards.size:
        start, stop = times[backwards[0]]
        raise InputError(
            f"{pointer}/{backwards[0]}",
            f"An epoch stops at {stop:g} s, before it starts at {start:g} s. Give the time at "
            "which it stops, not its duration.",
        )


def _check_extent(
    times: NDArray[np.float64],
    bounds: NDArray[np.int64],
    n_frames: int,
    rate: float,
    start_s: float,
    pointer: str,
) -> list[Notice]:
    duration_s = n_frames / rate
    outside = (bounds[:, 0] >= n_frames) | ((bounds[:, 1] <= 0) & (bounds[:, 0] < 0))
    cut = ~outside & ((bounds[:, 0] < -1) | (bounds[:, 1] > n_frames + 1))
    extents = (
        f"The epochs run from {times.min():.12g} to {times.max():.12g} s, but the recording from "
        f"{start_s:g} to {start_s + duration_s:g} s."
    )
    from_a_log = pointer == "/events"
    overshoot = (times.max() - start_s) / duration_s
    is_spread = np.ptp(times) > duration_s  # A log that only starts late is not.
    if overshoot > 10 and is_spread and times.max() / 1000 <= start_s + 1.1 * duration_s:
        raise InputError(
            pointer,
            f"{extents} Their times lie outside it and look like milliseconds or frame numbers. "
            + ("Give events_time_unit." if from_a_log else "Give them in seconds."),
        )
    advice = "Check the frame rate, and that both use seconds on the same clock."
    if from_a_log:
        advice = (
            "Check the frame rate. If the log has a clock of its own, give events_offset_s or "
            "events_sync; if it is not in seconds, events_time_unit."
        )
    if outside.all():
        raise InputError(pointer, f"{extents} Every epoch lies outside the recording. {advice}")
    if not outside.any() and not cut.any():
        return []
    counts = f"{outside.sum()} lie outside the recording and {cut.sum()} partly outside."
    return [Notice("epochs_outside", f"{extents} {counts} {advice}")]


def _overlap_warning(overlaps: list[tuple[Span, Span]]) -> Notice:
    first, second = (f"{e.label!r} ({e.start_s:g} to {e.stop_s:g} s)" for e in overlaps[0])
    return Notice(
        "epochs_overlap",
        f"{len(overlaps)} of the trials overlap an earlier one, first {first} and {second}. All "
        "are kept as trials. For the rates by label, a frame in two takes the later one's label.",
    )


def _numbered(labels: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    numbered = []
    for label in labels:
        seen[label] += 1
        numbered.append(f"{label} #{seen[label]}")
    return numbered


def _runs(groups: Groups) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    starts = np.flatnonzero(np.diff(groups.codes, prepend=-1))
    return starts, np.append(starts[1:], groups.codes.size)


def _in_order_of_appearance(labels: list[str], codes: NDArray[np.int32]) -> Groups:
    """Drop labels without a frame, and number the rest as the same labels in `groups` would be."""
    present = list(dict.fromkeys(codes[np.flatnonzero(np.diff(codes, prepend=-1))].tolist()))
    renumbered = np.zeros(len(labels), dtype=np.int32)
    renumbered[present] = np.arange(len(present))
    return Groups(tuple(labels[code] for code in present), renumbered[codes])
