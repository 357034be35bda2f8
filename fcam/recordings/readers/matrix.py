"""A bare matrix of numbers as a recording."""

import numpy as np

from fcam.recordings.readers.contents import Array, FileContents, FoundNeuron, Stamps, rows_of
from fcam.recordings.readers.context import Context
from fcam.recordings.readers.layout import choose_layout, given_layout, is_code, is_ramp
from fcam.recordings.readers.variable import NUMERIC_KINDS
from fcam.schemas.read_options import Layout
from fcam_engine import InputError

_MOST_TRIALS = 10_000
_LONGEST_SIDE_OF_NO_MOVIE = 127


def read_matrix(
    format_name: str,
    values: Array,
    context: Context,
    layout: Layout | None = None,
    neuropil: Array | None = None,
) -> FileContents:
    """`layout` is given where something beside the matrix, such as its timestamps, settles it."""
    if "trials" in (context.options.layout or "") or values.squeeze().ndim == 3:
        return _read_trials(format_name, values, context, neuropil)
    matrix = as_matrix(values)
    if 1 in matrix.shape:
        layout = "neurons_by_frames" if matrix.shape[0] == 1 else "frames_by_neurons"
    layout = layout or choose_layout(matrix, context)
    turn = layout == "frames_by_neurons"
    n_neurons, n_frames = matrix.shape[::-1] if turn else matrix.shape
    context.limits.check_neurons(n_neurons)
    context.limits.check_frames(n_frames)
    rows = rows_of(matrix.T if turn else matrix)
    neurons = [FoundNeuron(f"neuron_{i}", row) for i, row in enumerate(rows)]
    if neuropil is not None:
        surround = as_matrix(neuropil)
        for neuron, row in zip(neurons, rows_of(surround.T if turn else surround), strict=True):
            neuron.neuropil = row
    recording = FileContents(format_name, neurons)
    _take_stacked(recording, "column" if turn else "row", context)
    return recording


def _read_trials(
    format_name: str, values: Array, context: Context, neuropil: Array | None
) -> FileContents:
    """Trials joined end to end. Nothing in such an array says which axis is which."""
    axes = (context.options.layout or "").split("_by_")
    shape = values.shape if values.ndim == 3 else values.squeeze().shape
    if len(shape) != 3:
        given_layout(context)  # Raises the error that says so.
    if "trials" not in axes:
        is_movie = sorted(shape)[0] > _LONGEST_SIDE_OF_NO_MOVIE
        raise InputError(
            "/file" if is_movie else "/layout",
            f"The array has the shape {values.shape}. If it holds trials, name its axes in layout, "
            "such as 'neurons_by_trials_by_frames'. A movie needs its cells extracted first.",
        )
    order = [axes.index(axis) for axis in ("neurons", "trials", "frames")]
    n_neurons, n_trials, n_frames = (shape[i] for i in order)
    context.limits.check_neurons(n_neurons)
    context.limits.check_frames(n_trials * n_frames)
    if n_trials > _MOST_TRIALS:
        raise InputError(
            "/layout", f"That makes {n_trials:,} trials, over {_MOST_TRIALS:,}. Check it."
        )

    def joined(array: Array) -> Array:
        return as_matrix(np.asarray(array).reshape(shape).transpose(order).reshape(n_neurons, -1))

    neurons = [FoundNeuron(f"neuron_{i}", row) for i, row in enumerate(joined(values))]
    for neuron, row in zip(neurons, () if neuropil is None else joined(neuropil), strict=False):
        neuron.neuropil = row
    context.report.note(f"{n_trials} trials of {n_frames} frames were joined end to end.")
    joins = list(range(n_frames, n_trials * n_frames, n_frames))
    return FileContents(format_name, neurons, joins=joins, n_trials=n_trials)


def as_matrix(values: Array) -> Array:
    if values.dtype.kind not in NUMERIC_KINDS:
        raise InputError(
            "/file", f"The array holds {values.dtype}. Save the traces as real numbers."
        )
    squeezed = values if values.ndim == 2 else np.atleast_2d(values.squeeze())
    if squeezed.ndim != 2 or not squeezed.size:
        raise InputError(
            "/file",
            f"The array has the shape {values.shape}. Send one trace, or a matrix of neurons and "
            "frames. A movie needs its cells extracted first.",
        )
    return squeezed


def _take_stacked(recording: FileContents, kind: str, context: Context) -> None:
    """Labs often stack the times, the frame numbers or a stimulus code beside the traces."""
    neurons = recording.neurons
    for position in sorted({0, 1, len(neurons) - 1}) if len(neurons) > 1 else ():
        values = np.asarray(neurons[position].trace)
        if is_ramp(values):
            recording.stamps = Stamps(f"{kind} {position}", values.astype(np.float64), None)
            recording.neurons = [n for n in recording.neurons if n is not neurons[position]]
            context.report.warn(
                "time_axis_found",
                f"The values of {kind} {position} rise steadily, so it was read as the time or "
                "the frame number, not as a neuron.",
            )
        elif is_code(values):
            neurons[position].rejected = "It holds a few values only, like a stimulus code."
