"""NWB's plain TimeSeries: as traces where a file has nothing better, and as behaviour."""

import re
from collections import defaultdict

import h5py
import numpy as np

from fcam.recordings.readers import hdf5, names
from fcam.recordings.readers.contents import listed
from fcam.recordings.readers.context import Context
from fcam.recordings.readers.logs.log import Column, LogTable
from fcam.recordings.readers.variable import NUMERIC_KINDS, leaf_of
from fcam_engine import InputError
from fcam_engine.validation import MIN_FRAMES

_NOT_OF_CELLS = re.compile(r"stimulus/|behavio|electr|ecephys|icephys|eye|motion|running|wheel")
_WIDEST_BEHAVIOUR = 3


def series_of(file: h5py.File) -> dict[str, h5py.Group]:
    """Every series of numbers over time, of whatever type."""
    found: dict[str, h5py.Group] = {}
    for path, node in hdf5.walk(file):
        if isinstance(node, h5py.Group) and {"timestamps", "starting_time"} & set(node):
            data = node.get("data", getlink=True)
            data = hdf5.find(node, "data") if not isinstance(data, h5py.ExternalLink) else None
            if isinstance(data, h5py.Dataset) and data.dtype.kind in NUMERIC_KINDS + "b":
                found |= {path: node} if data.ndim in (1, 2) else {}
    return found


def series_of_cells(every: dict[str, h5py.Group], context: Context) -> list[str]:
    """Series that are named alike but for a number, and equally long, are a cell each."""
    wanted = context.options.variable
    families = defaultdict(list)
    for path, node in every.items():
        if wanted is None:
            is_plain = hdf5.text_attribute(node, "neurodata_type") in (
                "TimeSeries",
                "RoiResponseSeries",
            )
            fits = is_plain and not _NOT_OF_CELLS.search(path.lower())
            fits = (
                fits and not names.is_not_neural(leaf_of(path)) and len(node["data"]) >= MIN_FRAMES
            )
        else:
            fits = any(f"/{wanted.strip('/')}/" in f"/{p}/" for p in (path, _family(path)))
        if fits:
            families[_family(path), len(node["data"])].append(path)
    sizes = sorted(map(len, families.values()))
    if not sizes:
        raise InputError(
            "/file" if wanted is None else "/variable",
            "The NWB file holds no RoiResponseSeries, nor another series that could be the cells' "
            f"fluorescence. Add it, or name one in variable: {listed(every)}.",
        )
    if sizes[-2:-1] == sizes[-1:]:
        raise InputError(
            "/variable",
            "It is not clear which series hold the cells' fluorescence. Name them in variable, "
            f"where * stands for a number: {listed(family for family, _ in families)}.",
        )
    paths = max(families.values(), key=len)
    return sorted(paths, key=lambda path: [int(n) for n in re.findall(r"\d+", path)])


def logs_of(file: h5py.File, context: Context) -> list[LogTable]:
    """A log for each narrow series, since each has its own clock."""
    logs = []
    for path, node in series_of(file).items():
        data, name = node["data"], leaf_of(path)
        is_of_cells = hdf5.text_attribute(node, "neurodata_type") == "RoiResponseSeries"
        if is_of_cells or (data.ndim == 2 and data.shape[1] > _WIDEST_BEHAVIOUR) or not data.size:
            continue
        values = hdf5.load(data, context).reshape(len(data), -1).astype(np.float64)
        values = values * float(data.attrs.get("conversion", 1)) + float(
            data.attrs.get("offset", 0)
        )
        times = hdf5.load_numbers(node, "timestamps", context)
        start = hdf5.find(node, "starting_time")
        if times is None and isinstance(start, h5py.Dataset) and start.attrs.get("rate", 0) > 0:
            times = hdf5.load(start, context) + np.arange(len(values)) / start.attrs["rate"]
        if times is not None and times.size == len(values):
            titles = [name] if values.shape[1] == 1 else [f"{name} {axis}" for axis in "xyz"]
            columns = [Column(*pair) for pair in zip(titles, values.T, strict=False)]
            logs.append(
                LogTable(name, [Column("time", times.astype(np.float64), unit="s"), *columns])
            )
    return logs


def _family(path: str) -> str:
    return re.sub(r"\d+", "*", path)
