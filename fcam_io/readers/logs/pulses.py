"""The trials in one signal: a TTL line, a voltage, a column of 0 and 1, or of stimulus codes.

A value holds until the next sample, so a log of changes alone reads like one of every sample.
"""

from dataclasses import dataclass, field

import numpy as np

from fcam_engine import Groups
from fcam_io.readers.logs.log import Numbers
from fcam_io.readers.recording import Array, Event, quoted
from fcam_io.readers.variable import texts_of

_MOST_CODES = 256
_MOST_LEVELS = 16
_CLEAR_OF_NOISE = 6
_LEAST_SWING = 0.2
"""Of the resting level: less is the flicker of an idle line."""
_MOST_RIPPLE = 0.25
_LEVEL_GAP = 0.06


@dataclass(frozen=True, eq=False)
class Pulses:
    starts: Numbers
    stops: Numbers
    labels: Groups
    guesses: list[str] = field(default_factory=list)

    def events(self) -> list[Event]:
        spans = zip(self.starts.tolist(), self.stops.tolist(), self.labels.codes, strict=True)
        return [Event(start, stop, self.labels.labels[code]) for start, stop, code in spans]


def pulses_of(name: str, times: Numbers, values: Numbers) -> Pulses | None:
    """None for a signal that never changes, or that varies smoothly as a running speed does."""
    known = values[~np.isnan(values)]
    distinct = np.unique(known)
    if distinct.size <= 2 and set(distinct) <= {0, 1}:
        return _of_runs(times, (values == 1).astype(np.int32), ["none", name])
    n_changes = np.count_nonzero(np.diff(known))
    is_code = distinct.size <= _MOST_CODES and n_changes < known.size / 4
    is_one_pulse = distinct.size == 2 and known.size == values.size  # at one voltage
    if is_code and not is_one_pulse and _holds_each(values) and not _has_near_twins(distinct):
        return _of_codes(name, times, values, distinct)
    return _of_voltage(name, times[~np.isnan(values)], known) if distinct.size > 1 else None


def states_of(times: Numbers, labels: Groups) -> Pulses | None:
    """The runs of a column of text."""
    return _of_runs(times, labels.codes, list(labels.labels))


def _has_near_twins(distinct: Numbers) -> bool:
    """As 4.98 and 4.99 V are. Whole numbers are codes however close they lie."""
    return bool(np.any(distinct % 1)) and np.diff(distinct).min(initial=np.inf) < 0.005 * np.ptp(
        distinct
    )


def _holds_each(values: Numbers) -> bool:
    """Codes last for runs, whereas a coarsely digitised voltage flickers."""
    changes = np.flatnonzero(np.diff(np.nan_to_num(values, nan=np.pi)))
    return bool(changes.size < 3 or np.mean(np.diff(changes) == 1) <= 0.5)


def _of_runs(times: Numbers, codes: Array, labels: list[str]) -> Pulses | None:
    edges = np.append(np.flatnonzero(np.diff(codes, prepend=-1)), codes.size)
    shown = np.array([label != "none" for label in labels])[codes[edges[:-1]]]
    if edges.size < 3 or not shown.any():
        return None
    ends = _with_end(times)[edges]
    return Pulses(
        ends[:-1][shown], ends[1:][shown], Groups(tuple(labels), codes[edges[:-1]][shown])
    )


def _of_codes(name: str, times: Numbers, values: Numbers, distinct: Numbers) -> Pulses | None:
    """Between trials such a column is empty, or else negative, or else 0."""
    codes = np.searchsorted(distinct, values).astype(np.int32)
    labels = [*texts_of(distinct), "none"]
    guesses = []
    if not np.isnan(values).any():
        rest = distinct[0] if distinct.size > 1 and distinct[0] < 0 <= distinct[1] else 0
        if rest in distinct:
            labels[int(np.searchsorted(distinct, rest))] = "none"
            guesses.append(f"In {quoted(name)}, {rest:g} was taken to mean no stimulus.")
    runs = _of_runs(times, codes, labels)
    return runs and Pulses(runs.starts, runs.stops, runs.labels, guesses)


def _of_voltage(name: str, times: Numbers, values: Numbers) -> Pulses | None:
    low, high = float(values.min()), float(values.max())
    is_high = values > (low + high) / 2
    seconds = np.diff(_with_end(times))
    # A line rests where it begins and ends, if it also spends most of its time there.
    rests_high = is_high[0] and is_high[-1] and seconds[is_high].sum() > seconds.sum() / 2
    resting = values[is_high == rests_high]
    rest = float(np.quantile(resting, 0.75 if rests_high else 0.25))
    heights = rest - values if rests_high else values - rest
    swing = float(heights.max())
    quiet = np.abs(np.diff(heights[heights < swing / 10]))
    noise = float(np.median(quiet)) if quiet.size else 0
    if swing < max(2 * _CLEAR_OF_NOISE * noise, _LEAST_SWING * abs(rest)):
        return None
    edges = _crossings(heights, max(swing / 10, _CLEAR_OF_NOISE * noise))
    levels = heights[(edges[0] + edges[1] - 1) // 2]
    # The edges again, at half of the lowest pulse's height.
    first, stop = _crossings(heights, max(float(np.quantile(levels, 0.1)) / 2, swing / 10))
    levels = heights[(first + stop - 1) // 2]
    lengths = stop - first
    inside = np.repeat(first - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
    ripple = np.abs(heights[inside] / np.repeat(levels, lengths) - 1)
    between = np.delete(heights, inside)
    is_flat_between = np.quantile(np.abs(between), 0.8) <= max(swing / 20, 3 * noise)
    if np.quantile(ripple, 0.7) > _MOST_RIPPLE or not is_flat_between:
        return None
    labels, guesses = _by_level(name, levels, lengths, rest, -1 if rests_high else 1), []
    if rests_high:
        guesses.append(f"{quoted(name)} rests high, so its dips were taken for the trials.")
    if (n_levels := len(labels.labels)) > 1:
        guesses.append(
            f"{quoted(name)} has pulses of {n_levels} heights, each taken for a stimulus."
        )
    return Pulses(times[first], _with_end(times)[stop], labels, guesses)


def _crossings(heights: Numbers, threshold: float) -> tuple[Array, Array]:
    """The first sample of each pulse and the first after it. A noisy edge counts once."""
    decided = np.flatnonzero((heights > threshold) | (heights < 0.6 * threshold))
    flips = np.flatnonzero(np.diff(heights[decided] > threshold, prepend=False, append=False))
    edges = np.append(decided, heights.size)[flips]
    return edges[::2], edges[1::2]


def _by_level(name: str, levels: Numbers, lengths: Array, rest: float, sign: int) -> Groups:
    """Rigs often tell stimuli apart by the height of one line."""
    ordered = np.sort(levels)
    bounds = ordered[1:][np.diff(ordered) > _LEVEL_GAP * ordered[-1]]
    codes = np.searchsorted(bounds, levels, side="right").astype(np.int32)
    counts = np.bincount(codes)
    if not 1 < counts.size <= _MOST_LEVELS or counts.min() < 2 or np.median(lengths) < 3:
        return Groups((name,), np.zeros(levels.size, np.int32))
    means = rest + sign * np.bincount(codes, levels) / counts
    decimals = max(int(np.ceil(-np.log10(_LEVEL_GAP * ordered[-1] / 2))), 0)
    return Groups(tuple(f"{name} = {round(mean, decimals):g}" for mean in means), codes)


def _with_end(times: Numbers) -> Numbers:
    """The times, and that at which the last sample ends."""
    step = np.median(np.diff(times[-1000:])) if times.size > 1 else 0
    return np.append(times, times[-1] + step)
