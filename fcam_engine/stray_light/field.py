"""Frames at which the whole field brightens or dims at once, as when the tissue moves."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fcam_engine.stray_light.falls import FallTest
from fcam_engine.stray_light.noise import Values, noise_level, spread

Span = tuple[int, int]

_LEAST_Z = 4.5
_LEAST_HEIGHT = 1.0
"""In the noise levels of one neuron."""
_LEAST_SHARING = 0.75
_REST_S = 1.0
_LONGEST_S = 3.0


def find_jumps(
    traces: Values, field: Values, frame_rate_hz: float, decay_s: float, joins: list[int]
) -> list[Span]:
    """The first and last frame of each jump of `field`, the typical one of `traces`."""
    tests = {FallTest.for_rate(frame_rate_hz, decay_s, window_s) for window_s in (0, 0.1, 0.2)}
    spans = [
        _extent(field, frame, test, frame_rate_hz)
        for test in filter(None, tests)
        for frame in _sudden_falls(field, test, frame_rate_hz)
        if all(abs(frame - join) > test.width + 1 for join in joins)
        and _is_shared(traces, field, frame, test)
    ]
    jumps: list[Span] = []
    for first, last in sorted(spans):
        if jumps and first <= jumps[-1][1] + 1:
            jumps[-1] = (jumps[-1][0], max(jumps[-1][1], last))
        else:
            jumps.append((first, last))
    return jumps


def _sudden_falls(field: Values, test: FallTest, rate: float) -> Iterator[int]:
    reach = max(round(_REST_S * rate), 4)
    if field.size <= 2 * reach + 1:
        return
    before, after = test.windows(field)
    falls, noise = before - after, noise_level(field)
    # Real noise is not white, so the error is taken from the falls themselves.
    error = test.error * np.clip(spread(falls) / np.sqrt(2 / test.width), noise, 2 * noise)
    least = max(_LEAST_Z * error, _LEAST_HEIGHT * test.kept)
    frames = np.flatnonzero(test.kept * falls > least)
    around = sliding_window_view(np.pad(after, reach, constant_values=np.nan), 2 * reach + 1)
    rest = np.fmin.reduce(around[frames], axis=1)
    frames = frames[test.excess(before[frames], after[frames], rest) > least]
    for run in np.split(frames, np.flatnonzero(np.diff(frames) > 1) + 1) if frames.size else ():
        if test.is_step(field, frame := int(run[falls[run].argmax()]), noise):
            yield frame


def _sides(values: Values, frame: int, test: FallTest) -> tuple[Values, Values]:
    before, after = test.windows(values[..., frame - test.width : frame + test.width + 1])
    return before[..., test.width], after[..., test.width]


def _is_shared(traces: Values, field: Values, frame: int, test: FallTest) -> bool:
    """Among few neurons, one that decays from a great height can pull the typical one down."""
    falls, typical = (np.subtract(*_sides(values, frame, test)) for values in (traces, field))
    falls = falls[~np.isnan(falls)]
    n_sharing = np.count_nonzero((falls > 0.4 * typical) & (falls < 4 * typical))
    return bool(n_sharing >= max(_LEAST_SHARING * falls.size, 2))


def _extent(field: Values, frame: int, test: FallTest, rate: float) -> Span:
    """The bright frames before a fall or the dark ones after it, whichever are fewer."""
    longest, middle = max(round(_LONGEST_S * rate), 2), np.mean(_sides(field, frame, test))
    edge = frame + int(field[frame] > middle)
    earlier, later = field[max(edge - longest, 0) : edge][::-1], field[edge : edge + longest]
    n_bright, n_dark = (
        int(np.argmin(run)) if not run.all() else longest
        for run in (earlier > middle, later < middle)
    )
    if min(n_bright, n_dark) in (0, longest):
        return frame, frame
    return (edge - n_bright, edge - 1) if n_bright <= n_dark else (edge, edge + n_dark - 1)
