"""Which axis of a matrix is time, and which of its series are not traces at all."""

import numpy as np

from fcam.recordings.readers.contents import Array
from fcam.recordings.readers.context import Context
from fcam.schemas.read_options import Layout
from fcam_engine import InputError
from fcam_engine.validation import MIN_FRAMES

_JUDGED_SIDE = 256
_JUDGED_VALUES = 1000
_CLEARLY_LONGER = 5
_CLEARLY_SMOOTHER = 0.15
_NOT_SMOOTH = 0.1


def given_layout(context: Context) -> Layout | None:
    match context.options.layout:
        case "neurons_by_frames" | "frames_by_neurons" | None as layout:
            return layout
    raise InputError(
        "/layout",
        "The traces have no axis for trials. Give 'neurons_by_frames' or 'frames_by_neurons'.",
    )


def choose_layout(matrix: Array, context: Context, presumed: Layout | None = None) -> Layout:
    """Time is the longer axis, if the values bear that out: calcium is smooth along time."""
    if given := given_layout(context):
        return given
    n_rows, n_columns = matrix.shape
    short, long = sorted(matrix.shape)
    likely = presumed or ("neurons_by_frames" if n_columns > n_rows else "frames_by_neurons")
    if short < 3 or long < MIN_FRAMES:
        return likely
    corner = np.asarray(matrix[:_JUDGED_SIDE, :_JUDGED_SIDE], dtype=np.float64)
    along, across = _smoothness(corner), _smoothness(corner.T)
    if likely == "frames_by_neurons":
        along, across = across, along
    confirmed = along > across + _CLEARLY_SMOOTHER
    contradicted = across > along + _CLEARLY_SMOOTHER and (
        along < _NOT_SMOOTH or short >= MIN_FRAMES
    )
    if presumed is not None or short < MIN_FRAMES:
        if not (contradicted and along < _NOT_SMOOTH and short >= 10):
            return likely
    elif long > short and not contradicted and (confirmed or long >= _CLEARLY_LONGER * short):
        context.report.warn(
            "layout_guessed",
            f"The {n_rows} x {n_columns} matrix was read as {short} neurons and {long} frames. "
            "If it is the other way round, give layout.",
        )
        return likely
    raise InputError(
        "/layout",
        f"The matrix is {n_rows} x {n_columns}, and it is not clear which axis is time. Give "
        f"layout: 'neurons_by_frames' for {n_rows} neurons and {n_columns} frames, or "
        f"'frames_by_neurons' for {n_columns} neurons and {n_rows} frames.",
    )


def _smoothness(rows: Array) -> float:
    """The rows' median lag-one autocorrelation, once the levels of rows and columns are removed."""
    rows = np.where(np.abs(rows) < 1e100, rows, np.nan)
    known = ~np.isnan(rows)
    for axis in (1, 0):
        counts = np.maximum(known.sum(axis, keepdims=True), 1)
        rows = rows - np.nansum(rows, axis, keepdims=True) / counts
    rows = np.nan_to_num(rows)
    power = np.einsum("ij,ij->i", rows, rows)
    lagged = np.einsum("ij,ij->i", rows[:, 1:], rows[:, :-1])
    return float(np.median(lagged[power > 0] / power[power > 0])) if power.any() else 0.0


def is_ramp(values: Array) -> bool:
    """Whether a series counts up as times and row numbers do, and as no noisy trace can."""
    head = np.asarray(values[:_JUDGED_VALUES], dtype=np.float64)
    steps = np.diff(head[np.isfinite(head)])
    if steps.size < 10:
        return False
    rising = steps[steps > 0]
    if np.mean(steps < 0) > 0.02 or rising.size < 0.1 * steps.size:
        return False
    # A slow response also rises evenly, but only for a while.
    if min(np.mean(part > 0) for part in np.array_split(steps, 5)) < 0.5 * rising.size / steps.size:
        return False
    typical = np.median(rising)
    return bool(np.mean(np.abs(rising - typical) <= 0.55 * typical) > 0.6)


def is_sparse_events(values: Array) -> bool:
    """Whether a series is 0 but for lone frames, as the sizes of detected events are."""
    start = values[: 20 * _JUDGED_VALUES]
    if np.count_nonzero(start == 0) < 0.8 * start.size or np.any(start < 0):
        return False
    some = start > 0
    return bool(2 * np.count_nonzero(some[:-1] & (start[1:] == 0)) > np.count_nonzero(some))


def is_code(values: Array) -> bool:
    """Whether a series holds a few values for long runs, as stimulus codes and triggers do."""
    head = values[:_JUDGED_VALUES]
    if np.unique(head).size > 0.2 * head.size:
        return False
    known = values[~np.isnan(values)]
    changes = int(np.count_nonzero(known[1:] != known[:-1]))
    levels = np.unique(known)
    few = levels.size <= 20 or bool(np.all(levels == np.rint(levels)))
    return levels.size == 2 or (few and 0 < changes < 0.1 * known.size)
