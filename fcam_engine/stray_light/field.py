"""Frames at which the whole field brightens or dims at once, as when the tissue moves."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fcam_engine.stray_light.falls import FallTest, Values
from fcam_engine.stray_light.noise import noise_level

_LEAST_Z = 4.5
_LEAST_HEIGHT = 1.0
"""In the noise levels of one neuron."""
_REST_S = 1.0
_LONGEST_S = 3.0


def find_jumps(
    field: Values, frame_rate_hz: float, decay_s: float, joins: list[int]
) -> list[tuple[int, int]]:
    """The first and last frame of each jump in `field`: the typical neuron, in noise levels."""
    tests = {FallTest.for_rate(frame_rate_hz, decay_s, window_s) for window_s in (0, 0.1)}
    jumps: list[tuple[int, int]] = []
    found = (_jumps(field, test, frame_rate_hz, joins) for test in tests if test)
    for first, last in sorted(span for spans in found for span in spans):
        if jumps and first <= jumps[-1][1] + 1:
            jumps[-1] = (jumps[-1][0], max(jumps[-1][1], last))
        else:
            jumps.append((first, last))
    return jumps


def _jumps(
    field: Values, test: FallTest, rate: float, joins: list[int]
) -> Iterator[tuple[int, int]]:
    reach = max(round(_REST_S * rate), 4)
    if field.size <= 2 * reach + 1:
        return
    noise = noise_level(field)
    before, after = test.windows(field)
    least = np.maximum(_LEAST_Z * noise * test.error, _LEAST_HEIGHT * test.kept)
    frames = np.flatnonzero(test.excess(before, after, after) > least)
    around = sliding_window_view(np.pad(after, reach, constant_values=np.nan), 2 * reach + 1)
    rest = np.fmin.reduce(around[frames], axis=1)
    frames = frames[test.excess(before[frames], after[frames], rest) > least]
    for run in np.split(frames, np.flatnonzero(np.diff(frames) > 1) + 1) if frames.size else ():
        frame = int(run[np.argmax((before - after)[run])])
        at_join = any(abs(frame - join) <= test.width + 1 for join in joins)
        if not at_join and test.is_step(field, frame, noise):
            yield _extent(field, frame, before[frame], after[frame], rate)


def _extent(field: Values, frame: int, high: float, low: float, rate: float) -> tuple[int, int]:
    """The bright frames before a fall or the dark ones after it, whichever are fewer."""
    longest, middle = max(round(_LONGEST_S * rate), 2), (high + low) / 2
    edge = frame + int(field[frame] > middle)
    earlier, later = field[max(edge - longest, 0) : edge][::-1], field[edge : edge + longest]
    n_bright, n_dark = (
        int(np.argmin(run)) if not run.all() else longest
        for run in (earlier > middle, later < middle)
    )
    if min(n_bright, n_dark) in (0, longest):
        return frame, frame
    return (edge - n_bright, edge - 1) if n_bright <= n_dark else (edge, edge + n_dark - 1)
