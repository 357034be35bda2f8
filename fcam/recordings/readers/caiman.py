"""CaImAn's HDF5 results. C alone is denoised; the model needs the noise, so YrA is added back."""

import h5py
import numpy as np

from fcam.recordings.readers import hdf5
from fcam.recordings.readers.contents import Array, FileContents, FoundNeuron
from fcam.recordings.readers.context import Context
from fcam.recordings.readers.variable import NUMERIC_KINDS
from fcam_engine import InputError

_BLOCK_VALUES = 1 << 22
_UNSET_RATE_HZ = 30.0


def holds_caiman(file: h5py.File) -> bool:
    return hdf5.find(file, "estimates/C") is not None


def read_caiman(file: h5py.File, context: Context) -> FileContents:
    traces = _noisy_traces(file, context)
    neurons = [FoundNeuron(f"component_{i}", row) for i, row in enumerate(traces)]
    _reject(neurons, hdf5.load_numbers(file, "estimates/idx_components", context), context)
    rate = hdf5.load_numbers(file, "params/data/fr", context)
    if rate is None or rate.size != 1 or not rate.item() > 0:
        return FileContents("caiman", neurons)
    if rate.item() == _UNSET_RATE_HZ:
        context.report.note("The file says 30 Hz, which is also CaImAn's default. Check it.")
    return FileContents("caiman", neurons, frame_rate_hz=float(rate.item()))


def _matrix(file: h5py.File, name: str) -> h5py.Dataset | None:
    """CaImAn writes the string `NoneType` in place of an absent array."""
    node = hdf5.find(file, f"estimates/{name}")
    is_matrix = isinstance(node, h5py.Dataset) and node.ndim == 2
    return node if is_matrix and node is not None and node.dtype.kind in NUMERIC_KINDS else None


def _noisy_traces(file: h5py.File, context: Context) -> Array:
    denoised = _matrix(file, "C")
    if denoised is None or not denoised.size:
        raise InputError(
            "/file", "estimates/C holds no traces. Save CaImAn's results after the fit."
        )
    n_neurons, n_frames = denoised.shape
    context.limits.check_neurons(n_neurons)
    context.limits.check_frames(n_frames)
    traces = hdf5.load(denoised, context)
    for name in ("YrA", "R"):
        residual = _matrix(file, name)
        if residual is not None and residual.shape == traces.shape:
            traces = traces.astype(np.result_type(traces, residual.dtype), copy=False)
            step = max(_BLOCK_VALUES // n_frames, 1)
            for row in range(0, n_neurons, step):
                traces[row : row + step] += residual[row : row + step]
            context.report.note(f"The traces are CaImAn's C + {name}, since C alone is denoised.")
            return traces
    context.report.warn(
        "denoised_traces",
        "The file has no residuals (estimates/YrA) that match C, so the denoised C was used alone. "
        "The model needs the noise: run compute_residuals in CaImAn and save again.",
    )
    return traces


def _reject(neurons: list[FoundNeuron], accepted: Array | None, context: Context) -> None:
    if accepted is None:
        return
    if accepted.size and not 0 <= accepted.min() <= accepted.max() < len(neurons):
        context.report.warn(
            "stale_selection",
            f"idx_components points outside the {len(neurons)} components, as it does once the "
            "rejected ones have been removed. All the components were taken.",
        )
        return
    for i in np.setdiff1d(np.arange(len(neurons)), accepted):
        neurons[i].rejected = "CaImAn did not accept it (it is not in idx_components)."
