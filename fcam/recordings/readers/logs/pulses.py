"""The trials in one signal: a TTL line, a voltage, a column of 0 and 1, or of stimulus codes.

A value holds until the next sample, so a log of changes alone reads like one of every sample.
"""

from dataclasses import dataclass, field

import numpy as np

from fcam.recordings.readers.contents import Array, LogEntry, quoted
from fcam.recordings.readers.logs.log import Numbers
from fcam.recordings.readers.variable import texts_of
from fcam_engine import Groups

_MOST_CODES = 256
_MOST_LEVELS = 16
_CLEAR_OF_NOISE = 8
_LEAST_SAMPLED = 200
_LEAST_SWING = 0.2
"""Of the resting level: less is the flicker of an idle line."""
_MOST_RIPPLE = 0.25
_LEVEL_GAP = 0.06
_INSCOPIX_NO_STATE = "not_defined"


@dataclass(frozen=True, eq=False)
class Pulses:
    starts: Numbers
    stops: Numbers
    labels: Groups
    guesses: list[str] = field(default_factory=list)

    def events(self) -> list[LogEntry]:
        spans = zip(self.starts.tolist(), self.stops.tolist(), self.labels.codes, strict=True)
        return [LogEntry(start, stop, self.labels.labels[code]) for start, stop, code in spans]


def pulses_of(name: str, times: Numbers, values: Numbers, insist: bool) -> Pulses | None:
    """None for a signal that never changes or, unless the user insists, that varies smoothly."""
    known = values[~np.isnan(values)]
    distinct = np.unique(known)
    if distinct.size <= 2 and set(distinct) <= {0, 1}:
        return _of_runs(times, (values == 1).astype(np.int32), ["none", name])
    n_changes = np.count_nonzero(np.diff(known))
    is_code = distinct.size <= _MOST_CODES and n_changes < known.size / 4
    is_one_pulse = distinct.size == 2 and known.size == values.size  # at one voltage
    if is_code and not is_one_pulse and _holds_each(values) and not _has_near_twins(distinct):
        return _of_codes(name, times, values, distinct)
    return _of_voltage(name, times[~np.isnan(values)], known, insist) if distinct.size > 1 else None


def states_of(times: Numbers, labels: Groups) -> Pulses | None:
    """The runs of a column of text."""
    named = ["none" if label == _INSCOPIX_NO_STATE else label for label in labels.labels]
    return _of_runs(times, labels.codes, named)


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


def _of_voltage(name: str, times: Numbers, values: Numbers, insist: bool) -> Pulses | None:
    values = _without_glitches(values)
    is_high = values > (values.min() + values.max()) / 2
    seconds = np.diff(_with_end(times))
    # A line rests where it begins and ends, if it also spends most of its time there.
    rests_high = is_high[0] and is_high[-1] and seconds[is_high].sum() > seconds.sum() / 2
    sign = -1 if rests_high else 1
    rest, noise = _rest_and_noise(sign * values)
    heights = sign * values - rest
    swing = float(heights.max())
    if swing <= (0 if insist else max(_CLEAR_OF_NOISE * noise, _LEAST_SWING * abs(rest))):
        return None
    first, stop = _crossings(heights, np.clip(5 * noise, swing / 10, swing / 2))
    # The edges again, at half the height of the lowest pulses.
    lowest = np.quantile(np.repeat(heights[(first + stop - 1) // 2], stop - first), 0.05)
    first, stop = _crossings(heights, max(float(lowest) / 2, swing / 10))
    levels, lengths = heights[(first + stop - 1) // 2], stop - first
    inside = np.repeat(first - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
    ripple = np.quantile(np.abs(heights[inside] / np.repeat(levels, lengths) - 1), 0.7)
    between = np.quantile(np.abs(np.delete(heights, inside)), 0.8)
    is_flat = ripple <= _MOST_RIPPLE and between <= max(swing / 20, 2 * noise)
    is_square = is_flat and _are_alike(levels)
    if not is_square and not insist:
        return None
    labels = _by_level(
        name, levels if is_square else np.ones(levels.size), lengths, sign * rest, sign
    )
    guesses = []
    if not is_square:
        guesses.append(f"{quoted(name)} has no clean pulses. Check the trials that were found.")
    if rests_high:
        guesses.append(f"{quoted(name)} rests high, so its dips were taken for the trials.")
    if (n_levels := len(labels.labels)) > 1:
        guesses.append(f"The {n_levels} heights of {quoted(name)} were each taken for a stimulus.")
    return Pulses(times[first], _with_end(times)[stop], labels, guesses)


def _are_alike(levels: Numbers) -> bool:
    """A rig's pulses have a few heights, whereas bursts of noise have any."""
    kinds = _kinds(levels)
    means = (np.bincount(kinds, levels) / np.bincount(kinds))[kinds]
    return bool(np.median(np.abs(levels / means - 1)) < _MOST_RIPPLE / 2)


def _kinds(levels: Numbers) -> Array:
    ordered = np.sort(levels)
    bounds = ordered[1:][np.diff(ordered) > _LEVEL_GAP * ordered[-1]]
    return np.searchsorted(bounds, levels, side="right").astype(np.int32)


def _without_glitches(values: Numbers) -> Numbers:
    """Lone samples are glitches on a line whose pulses are long, and else its pulses."""
    if values.size < _LEAST_SAMPLED:
        return values
    before, here, after = values[:-2], values[1:-1], values[2:]
    middle = np.clip(here, np.minimum(before, after), np.maximum(before, after))
    is_high = middle > (middle.min() + middle.max()) / 2
    n_pulses = np.count_nonzero(np.diff(is_high)) / 2
    are_long = min(is_high.sum(), (~is_high).sum()) > 10 * n_pulses
    is_swinging = np.ptp(middle) > 0.2 * np.ptp(values)
    return np.pad(middle, 1, mode="edge") if are_long and is_swinging else values


def _rest_and_noise(values: Numbers) -> tuple[float, float]:
    """The level between upward pulses, and its SD, which counts hum."""
    low = values[values <= (values.min() + values.max()) / 2]
    near = low[np.abs(low - np.quantile(low, 0.25)) <= np.ptp(values) / 5]
    rest = float(np.median(near if near.size else low))
    spread = 1.48 * np.median(np.abs(near - rest)) if near.size else 0
    is_sampled = values.size >= _LEAST_SAMPLED and np.unique(values[:10_000]).size > 2
    steps = np.median(np.abs(np.diff(values))) if is_sampled else 0
    return rest, float(max(spread, steps))


def _crossings(heights: Numbers, threshold: float) -> tuple[Array, Array]:
    """The first sample of each pulse and the first after it. A noisy edge counts once."""
    decided = np.flatnonzero((heights > threshold) | (heights < 0.6 * threshold))
    flips = np.flatnonzero(np.diff(heights[decided] > threshold, prepend=False, append=False))
    edges = np.append(decided, heights.size)[flips]
    return edges[::2], edges[1::2]


def _by_level(name: str, levels: Numbers, lengths: Array, rest: float, sign: int) -> Groups:
    """Rigs often tell stimuli apart by the height of one line."""
    codes = _kinds(levels)
    counts = np.bincount(codes)
    if not 1 < counts.size <= _MOST_LEVELS or counts.min() < 2 or np.median(lengths) < 3:
        return Groups((name,), np.zeros(levels.size, np.int32))
    means = rest + sign * np.bincount(codes, levels) / counts
    decimals = max(int(np.ceil(-np.log10(_LEVEL_GAP * levels.max() / 2))), 0)
    return Groups(tuple(f"{name} = {round(mean, decimals):g}" for mean in means), codes)


def _with_end(times: Numbers) -> Numbers:
    """The times, and that at which the last sample ends."""
    step = np.median(np.diff(times[-1000:])) if times.size > 1 else 0
    return np.append(times, times[-1] + step)
