"""Minian's results, in netCDF or Zarr: arrays over the dimensions `unit_id` and `frame`."""

import numpy as np

from fcam.recordings.readers.contents import Array, FileContents, FoundNeuron, quoted
from fcam.recordings.readers.context import Context
from fcam.recordings.readers.residuals import noisy_traces
from fcam.recordings.readers.variable import Variable, Variables, described, leaf_of
from fcam_engine import InputError

_DIMENSIONS = {"unit_id", "frame"}
_BY_PREFERENCE = ("YrA", "C_raw", "C")


def holds_minian(variables: Variables) -> bool:
    return bool(_matrices(variables))


def read_minian(variables: Variables, context: Context) -> FileContents:
    matrices = _matrices(variables)
    name = _choose(matrices, context.options.variable)
    chosen = matrices[name]
    n_units, n_frames = _size(chosen)
    context.limits.check_neurons(n_units)
    context.limits.check_frames(n_frames)
    rows = _rows(chosen)
    denoised = [key for key in matrices if leaf_of(key) == "C"]
    if leaf_of(name) == "YrA" and len(denoised) == 1 and context.options.variable is None:
        rows = noisy_traces(_rows(matrices.pop(denoised[0])), rows, context.report)
    else:
        context.report.note(f"The traces are Minian's {quoted(leaf_of(name))}.")
    if leaf_of(name) == "C":
        context.report.warn(
            "denoised_traces",
            "Minian's C is denoised, and the model needs the noise. Save YrA as well, with the "
            "same units, and it will be used instead.",
        )
    for other in sorted(matrices.keys() - {name}):
        context.report.leave_out(other, f"{quoted(name)} was read instead (see variable).")
    folder = name.removesuffix(leaf_of(name))
    ids, labels = (variables.get(folder + key) for key in ("unit_id", "unit_labels"))
    has_ids = ids is not None and ids.numeric and ids.shape == (n_units,)
    numbers = ids.load() if ids and has_ids else np.arange(n_units)
    neurons = [FoundNeuron(f"unit_{n:.15g}", row) for n, row in zip(numbers, rows, strict=True)]
    if labels is not None and labels.numeric and labels.shape == (n_units,):
        for i in np.flatnonzero(labels.load() < 0):
            neurons[i].rejected = "Its label in unit_labels is -1, which rejects it."
    why_no_rate = "Minian does not save the frame rate. Send the miniscope's timeStamps.csv too."
    return FileContents("minian", neurons, why_no_rate=why_no_rate)


def _size(matrix: Variable) -> tuple[int, ...]:
    return matrix.shape[::-1] if matrix.dimensions[0] == "frame" else matrix.shape


def _rows(matrix: Variable) -> Array:
    return matrix.load().T if matrix.dimensions[0] == "frame" else matrix.load()


def _matrices(variables: Variables) -> Variables:
    return {
        name: variable
        for name, variable in variables.items()
        if variable.numeric and len(variable.shape) == 2 and set(variable.dimensions) == _DIMENSIONS
    }


def _choose(matrices: Variables, wanted: str | None) -> str:
    final = {leaf_of(name): _size(variable) for name, variable in matrices.items()}.get("C")
    for leaf in _BY_PREFERENCE if wanted is None else [wanted]:
        found = [name for name in matrices if leaf in (name, leaf_of(name))]
        # A YrA from an earlier step of the pipeline has units that were merged or dropped since.
        if len(found) == 1 and (wanted or final in (None, _size(matrices[found[0]]))):
            return found[0]
    raise InputError(
        "/variable", f"Name the array with the traces in variable: {described(matrices)}."
    )
