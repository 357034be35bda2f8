"""An NWB file: spikes as units, stimuli as intervals, the rest in the processing module `fcam`."""

from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np
from hdmf.common import DynamicTable, VectorData, VectorIndex
from pynwb import NWBHDF5IO, H5DataIO, NWBFile, TimeSeries
from pynwb.epoch import TimeIntervals
from pynwb.misc import Units

from fcam_io.exports.arrays import small_arrays
from fcam_io.exports.contents import DENSE, Contents
from fcam_io.readers.recording import Array

_CHUNK_FRAMES = 2**18
_OF_UNITS = {
    "neuron": ("names", "The neuron's name in the upload."),
    "job_id": ("job_ids", "The id of the neuron's job."),
    "status": ("status", "Only a job that succeeded has results."),
    "converged": ("converged", "Whether the chains agreed."),
    "warnings": ("warnings", "What to check before relying on the result."),
    "settings": ("settings", "Every setting of the fit, as JSON."),
}
_OF_SPIKES = {
    "spike_times": ("spike_time_s", "The time of each called spike, in seconds."),
    "spike_pps": ("spike_pps", "Its posterior probability."),
    "spike_amplitude": ("spike_amplitude", "Its posterior mean amplitude, given a spike."),
    "spike_cluster": ("spike_cluster", "Its amplitude cluster, counted from 0."),
}
_OF_RATES = {
    "duration_s": "The time observed under this label.",
    "n_spikes": "Called spikes.",
    "rate_hz": "The firing rate, counting uncertain spikes by their probability.",
    "rate_hz_lower": "The lower end of its 95% credible interval.",
    "rate_hz_upper": "The upper end of its 95% credible interval.",
    "detected_rate_hz": "The firing rate, counting only the called frames.",
    "detected_rate_hz_lower": "The lower end of its 95% credible interval.",
    "detected_rate_hz_upper": "The upper end of its 95% credible interval.",
    "expected_rate_hz": "The rate behind rate_hz. Compare groups by its interval.",
    "expected_rate_hz_lower": "The lower end of its 95% credible interval.",
    "expected_rate_hz_upper": "The upper end of its 95% credible interval.",
    "cluster": "A neuron's groups with the same number share one distribution of activity.",
}


def write_nwb(contents: Contents, path: Path) -> None:
    arrays, batch = small_arrays(contents), contents.experiment
    file = NWBFile(
        identifier=batch.id,
        session_description=_storable(
            f"Spikes inferred by fcam from {batch.name or 'a recording'}"
        ),
        session_start_time=datetime.fromtimestamp(batch.created_at, UTC),
        notes=(
            f"Made by fcam {arrays['engine_version']}. Times are on the clock of the uploaded "
            "recording. Its date is unknown, so session_start_time is the time of the upload."
        ),
        units=_units(arrays),
    )
    file.add_time_intervals(_stimuli(arrays))
    module = file.create_processing_module(
        name="fcam", description="Spike inference with the finite common atom model."
    )
    module.add(_rates(arrays))
    for name in DENSE if contents.dense else ():
        module.add(_empty_series(name, contents))
    with NWBHDF5IO(path, "w") as writer:
        writer.write(file)
    if contents.dense:
        _fill_series(contents, path)


def _storable(text: str) -> str:
    return text.replace("\0", "\ufffd")  # HDF5 ends a string there.


def _column(name: str, description: str, values: Array) -> VectorData:
    data = [_storable(text) for text in values.tolist()] if values.dtype.kind == "U" else values
    return VectorData(name=name, description=description, data=data)


def _units(arrays: dict[str, Array]) -> Units:
    n_neurons = arrays["names"].size
    ends = np.cumsum(np.bincount(arrays["spike_neuron"], minlength=n_neurons)).astype(np.uint64)
    columns = [_column(name, text, arrays[key]) for name, (key, text) in _OF_UNITS.items()]
    for name, (key, text) in _OF_SPIKES.items():
        values = _column(name, text, arrays[key])
        columns += [values, VectorIndex(name=f"{name}_index", data=ends, target=values)]
    return Units(
        name="units",
        description="Spikes inferred from calcium imaging, one unit a neuron.",
        id=np.arange(n_neurons),
        columns=columns,
        resolution=float(1 / arrays["frame_rate_hz"]),
    )


def _stimuli(arrays: dict[str, Array]) -> TimeIntervals:
    columns = [
        _column("start_time", "In seconds.", arrays["epoch_start_s"]),
        _column("stop_time", "In seconds.", arrays["epoch_stop_s"]),
        _column("label", "The group of the frames in this interval.", arrays["epoch_label"]),
    ]
    rows = np.arange(arrays["epoch_label"].size)
    return TimeIntervals(
        name="stimuli", description="The labels as they were fitted.", id=rows, columns=columns
    )


def _rates(arrays: dict[str, Array]) -> DynamicTable:
    names, groups = arrays["names"], arrays["groups"]
    columns = [
        _column("neuron", "As in the units table.", np.repeat(names, groups.size)),
        _column("group", "The stimulus label.", np.tile(groups, names.size)),
        *(_column(name, text, arrays[name].ravel()) for name, text in _OF_RATES.items()),
    ]
    rows = np.arange(names.size * groups.size)
    return DynamicTable(
        name="firing_rates",
        description="A row for each neuron and group.",
        id=rows,
        columns=columns,
    )


def _empty_series(name: str, contents: Contents) -> TimeSeries:
    reading = contents.reading
    shape = (reading.n_frames, len(contents.summary.neurons))
    n_chunks = -(-reading.n_frames // _CHUNK_FRAMES)
    return TimeSeries(
        name=name,
        description=f"{DENSE[name]} Frames x units.",
        data=H5DataIO(
            shape=shape, dtype=np.dtype(np.float32), chunks=(-(-reading.n_frames // n_chunks), 1)
        ),
        unit="probability" if name == "pps" else "a.u.",
        rate=reading.frame_rate_hz,
        starting_time=reading.start_s,
    )


def _fill_series(contents: Contents, path: Path) -> None:
    with h5py.File(path, "r+") as file:
        datasets = {name: file[f"processing/fcam/{name}/data"] for name in DENSE}
        for column, frames in enumerate(contents.frames()):
            for name, dataset in datasets.items():
                dataset[:, column : column + 1] = getattr(frames, name)[:, np.newaxis]
