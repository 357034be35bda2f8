"""An NWB file: spike times as units, stimuli as intervals, the rest in the module `fcam`."""

import errno
import shutil
from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np
from hdmf.common import DynamicTable, VectorData, VectorIndex
from pynwb import NWBHDF5IO, H5DataIO, TimeSeries
from pynwb.epoch import TimeIntervals
from pynwb.misc import Units
from pynwb.ophys import PlaneSegmentation

from fcam.exports.arrays import Arrays, small_arrays
from fcam.exports.contents import DENSE, Contents
from fcam.exports.nwb_session import add_regions, link_to, new_file, storable
from fcam.exports.tables import (
    IN_ARRAYS,
    OF_ACTION_POTENTIAL,
    OF_JUMP,
    OF_NEURON,
    OF_RESPONSE,
    OF_TUNING,
    ROI,
    STANDING,
    rate_columns,
)
from fcam.recordings.readers.contents import Array

_CHUNK_FRAMES = 2**18
_OVERHEAD_BYTES = 2**20
_UNITS = {"spike_rate_hz": "action potentials/s", "pps": "probability"}


def write_nwb(contents: Contents, path: Path) -> None:
    arrays = small_arrays(contents)
    _check_room(contents, arrays, path.parent)
    file = new_file(contents, str(arrays["engine_version"]))
    regions = add_regions(file, contents, arrays["names"].tolist())
    file.units = _jumps(arrays, regions)
    file.add_time_intervals(_stimuli(arrays))
    file.add_time_intervals(_observed(arrays))
    if arrays["trial_label"].size:
        file.trials = _trials(arrays)
    module = file.create_processing_module(
        name="fcam", description=f"Spikes inferred by fcam. Export options: {arrays['options']}"
    )
    module.add(_rates(contents, arrays))
    if contents.counted:
        module.add(_action_potentials(arrays, regions))
    if contents.responses:
        module.add(_responses(arrays))
    for name in contents.dense:
        module.add(_empty_series(name, contents, arrays["time_s"]))
    with NWBHDF5IO(path, "w") as writer:
        writer.write(file)
    if contents.dense:
        _fill_series(contents, path)


def _check_room(contents: Contents, arrays: Arrays, folder: Path) -> None:
    """On a full disk HDF5 may crash its process, or leave a file cut short without a word."""
    dense = len(contents.dense) * contents.n_neurons * contents.reading.n_frames * 4
    needed = 1.02 * dense + 2 * sum(values.nbytes for values in arrays.values()) + _OVERHEAD_BYTES
    if shutil.disk_usage(folder).free < needed:
        raise OSError(errno.ENOSPC, f"The disk lacks the {needed / 1e6:,.0f} MB that NWB needs")


def _column(name: str, description: str, values: Array) -> VectorData:
    data = [storable(text) for text in values.tolist()] if values.dtype.kind == "U" else values
    return VectorData(name=name, description=description, data=data)


def _ragged(name: str, description: str, values: Array, lengths: Array) -> list[VectorData]:
    column = _column(name, description, values)
    ends = np.cumsum(lengths).astype(np.uint64)
    return [column, VectorIndex(name=f"{name}_index", data=ends, target=column)]


def _of_units(arrays: Arrays, regions: PlaneSegmentation | None) -> list[VectorData]:
    """The columns that both tables of units have. A neuron without a result was never observed."""
    columns = [
        _column("neuron", "The neuron's name in the recording.", arrays["names"]),
        _column("job_id", STANDING["job_id"], arrays["job_ids"]),
        *(_column(name, STANDING[name], arrays[name]) for name in STANDING if name != "job_id"),
    ]
    if np.isfinite(arrays["roi"]).all():
        columns.append(_column("roi", ROI["roi"], arrays["roi"].astype(np.int64)))
    if regions is not None:
        columns.append(link_to(regions))
    spans = np.stack([arrays["observed_start_s"], arrays["observed_stop_s"]], axis=1)
    fitted = arrays["status"] == "succeeded"
    every = np.tile(spans, (fitted.sum(), 1))
    return columns + _ragged("obs_intervals", "When it was recorded.", every, fitted * len(spans))


def _jumps(arrays: Arrays, regions: PlaneSegmentation | None) -> Units:
    columns = _of_units(arrays, regions)
    columns.append(_column("settings", "Every setting of the fit, as JSON.", arrays["settings"]))
    lengths = np.bincount(arrays["spike_neuron"], minlength=arrays["names"].size)
    columns += _ragged("spike_times", OF_JUMP["time_s"], arrays["spike_time_s"], lengths)
    for name in ("pps", "amplitude", "cluster"):
        columns += _ragged(f"spike_{name}", OF_JUMP[name], arrays[f"spike_{name}"], lengths)
    return Units(
        name="units",
        description=(
            "The frames with a jump in calcium, one unit a neuron. For firing rates take "
            "action_potentials in the module fcam."
        ),
        id=np.arange(lengths.size),
        columns=columns,
        resolution=float(1 / arrays["frame_rate_hz"]),
    )


def _action_potentials(arrays: Arrays, regions: PlaneSegmentation | None) -> Units:
    columns = _of_units(arrays, regions)
    lengths = np.bincount(arrays["ap_neuron"], minlength=arrays["names"].size)
    for name in ("time_s", "earliest_s", "latest_s", "probability"):
        title = "spike_times" if name == "time_s" else name
        columns += _ragged(title, OF_ACTION_POTENTIAL[name], arrays[f"ap_{name}"], lengths)
    for name, description in (OF_NEURON | OF_RESPONSE | OF_TUNING).items():
        if name in arrays and _holds_a_value(arrays[name]):
            columns.append(_column(name, description, arrays[name]))
    return Units(
        name="action_potentials",
        description="The action potentials that were inferred, one unit a neuron.",
        id=np.arange(lengths.size),
        columns=columns,
        resolution=float(1 / arrays["frame_rate_hz"]),
    )


def _holds_a_value(values: Array) -> bool:
    return bool((values != "").any() if values.dtype.kind == "U" else np.isfinite(values).any())


def _intervals(
    name: str, description: str, starts: Array, stops: Array, labels: Array | None = None
) -> TimeIntervals:
    columns = [
        _column("start_time", "In seconds.", starts),
        _column("stop_time", "In seconds.", stops),
    ]
    if labels is not None:
        columns.append(_column("label", "The stimulus.", labels))
    return TimeIntervals(
        name=name, description=description, id=np.arange(starts.size), columns=columns
    )


def _stimuli(arrays: Arrays) -> TimeIntervals:
    spans = (arrays[f"epoch_{name}"] for name in ("start_s", "stop_s", "label"))
    return _intervals("stimuli", "The frames' labels as they were fitted.", *spans)


def _observed(arrays: Arrays) -> TimeIntervals:
    description = "When the recording ran. Rates are counts over this time."
    return _intervals(
        "observed", description, arrays["observed_start_s"], arrays["observed_stop_s"]
    )


def _trials(arrays: Arrays) -> TimeIntervals:
    starts, stops = arrays["trial_start_s"], arrays["trial_stop_s"]
    # NWB's checks refuse a trial that stops as it starts.
    ends = np.where(np.isnan(stops), starts + 1 / arrays["frame_rate_hz"], stops)
    table = _intervals("trials", "The trials as given.", starts, ends, arrays["trial_label"])
    if np.isnan(stops).any():
        description = "If not, only its onset was given, and it is written as one frame long."
        table.add_column(name="has_duration", description=description, data=~np.isnan(stops))
    return table


def _rates(contents: Contents, arrays: Arrays) -> DynamicTable:
    cells = {name: (text, arrays.get(name)) for name, text in rate_columns(contents).items()}
    return _by_neuron_and_group(
        "firing_rates", "A row for each neuron and group.", arrays, arrays["groups"], cells
    )


def _responses(arrays: Arrays) -> DynamicTable:
    cells = {name: (text, arrays[f"response_{name}"]) for name, text in IN_ARRAYS.items()}
    for name in ("time_course", "time_course_lower", "time_course_upper"):
        text = "Action potentials a second at each time_s of the table's description, with a band."
        cells[name] = (text, arrays[name])
    description = f"A row for each neuron and stimulus. The design: {arrays['response_design']}"
    return _by_neuron_and_group("responses", description, arrays, arrays["response_groups"], cells)


def _by_neuron_and_group(
    name: str,
    description: str,
    arrays: Arrays,
    groups: Array,
    cells: Mapping[str, tuple[str, Array | None]],
) -> DynamicTable:
    """`cells` has each column's description and its values, neurons x groups."""
    n_rows = arrays["names"].size * groups.size
    columns = [
        _column("neuron", "As in the units table.", np.repeat(arrays["names"], groups.size)),
        _column("group", "The stimulus label.", np.tile(groups, arrays["names"].size)),
    ]
    for title, (text, values) in cells.items():
        if values is not None and values.ndim > 1:
            columns.append(_column(title, text, values.reshape(n_rows, *values.shape[2:])))
    columns.append(_column("counts", OF_NEURON["counts"], np.repeat(arrays["counts"], groups.size)))
    return DynamicTable(name=name, description=description, id=np.arange(n_rows), columns=columns)


def _empty_series(name: str, contents: Contents, times: Array) -> TimeSeries:
    reading = contents.reading
    n_chunks = -(-reading.n_frames // _CHUNK_FRAMES)
    regular = {"rate": reading.frame_rate_hz, "starting_time": reading.start_s}
    return TimeSeries(
        name=name,
        description=f"{DENSE[name]} Frames x units.",
        data=H5DataIO(
            shape=(reading.n_frames, contents.n_neurons),
            dtype=np.dtype(np.float32),
            chunks=(-(-reading.n_frames // n_chunks), 1),
        ),
        unit=_UNITS.get(name, "a.u."),
        **({"timestamps": times} if reading.sessions else regular),
    )


def _fill_series(contents: Contents, path: Path) -> None:
    with h5py.File(path, "r+") as file:
        datasets = {name: file[f"processing/fcam/{name}/data"] for name in contents.dense}
        for column, frames in enumerate(contents.frames()):
            for name, dataset in datasets.items():
                dataset[:, column : column + 1] = frames[name][:, np.newaxis]
