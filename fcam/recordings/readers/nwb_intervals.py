"""Stimuli from the intervals tables of an NWB file."""

from itertools import pairwise

import h5py
import numpy as np

from fcam.recordings.readers import hdf5, names
from fcam.recordings.readers.contents import LogEntry, listed, quoted
from fcam.recordings.readers.context import Context
from fcam.recordings.readers.variable import texts_of
from fcam_engine import InputError

_NOT_LABELS = ("id", "start_time", "stop_time", "timeseries")


def read_intervals(file: h5py.File, context: Context) -> list[LogEntry] | None:
    """The tables that the user names, or else those that plainly hold labels."""
    folder = hdf5.find(file, "intervals")
    children = (
        {name: hdf5.find(folder, name) for name in folder} if isinstance(folder, h5py.Group) else {}
    )
    tables = {
        name: table
        for name, table in children.items()
        if isinstance(table, h5py.Group) and name != "invalid_times"
    }
    wanted = context.options.intervals
    if wanted is None:
        return _unasked(tables, context)
    events = []
    for name in [wanted] if isinstance(wanted, str) else wanted:
        if name not in tables:
            raise InputError(
                "/intervals",
                f"There is no intervals table {quoted(name)}. The file has: {listed(tables)}.",
            )
        columns = _label_columns(tables[name], context)
        if len(columns) > 1 or (context.options.label_column and not columns):
            raise InputError(
                "/label_column",
                f"Name the labels of {quoted(name)} in label_column: "
                f"{listed(_columns(tables[name]))}.",
            )
        events += _events(name, tables[name], columns[0] if columns else None, context)
    return events


def _unasked(tables: dict[str, h5py.Group], context: Context) -> list[LogEntry] | None:
    found = [
        (name, column)
        for name, table in tables.items()
        for column in _label_columns(table, context)
    ]
    if len({column for _, column in found}) == 1:  # Some files have a table for each stimulus.
        return [
            event
            for name, column in found
            for event in _events(name, tables[name], column, context)
        ]
    if tables:
        choices = "; ".join(
            f"{quoted(name)} has {listed(_columns(t))}" for name, t in tables.items()
        )
        context.report.warn(
            "labels_not_used",
            "No labels were taken, since it is not clear where the stimuli are. Name a table in "
            f"intervals and one of its columns in label_column: {choices}.",
        )
    return None


def _columns(table: h5py.Group) -> list[str]:
    ragged_indices = {f"{name}_index" for name in table}
    return [name for name in table if name not in _NOT_LABELS and name not in ragged_indices]


def _label_columns(table: h5py.Group, context: Context) -> list[str]:
    columns = _columns(table)
    if context.options.label_column is not None:
        return [name for name in columns if name == context.options.label_column]
    named = [name for name in columns if names.is_label(name)]
    texts = [name for name in columns if _is_text(hdf5.find(table, name))]
    return [name for name in named if name != "tags"] or named or (texts if len(texts) == 1 else [])


def _is_text(node: hdf5.Node | None) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_string_dtype(node.dtype) is not None


def _events(name: str, table: h5py.Group, column: str | None, context: Context) -> list[LogEntry]:
    starts = hdf5.load_numbers(table, "start_time", context)
    stops = hdf5.load_numbers(table, "stop_time", context)
    if starts is None or stops is None:
        raise InputError(
            "/intervals", f"{quoted(name)} lacks start_time or stop_time. Name another table."
        )
    labels = [name] * starts.size if column is None else _labels(table, column, context)
    if len(labels) != starts.size:
        raise InputError(
            "/label_column",
            f"{quoted(column or name)} is not one label a row. Name another column.",
        )
    context.report.note(
        f"The labels are from the intervals table {quoted(name)}, column "
        f"{quoted(column or 'none')}."
    )
    return [
        LogEntry(float(start), float(stop), label or "none")
        for start, stop, label in zip(starts, stops, labels, strict=True)
    ]


def _labels(table: h5py.Group, column: str, context: Context) -> list[str]:
    node = hdf5.find(table, column)
    texts = texts_of(hdf5.load(node, context)) if isinstance(node, h5py.Dataset) else []
    ends = hdf5.load_numbers(table, f"{column}_index", context)
    if ends is None:
        return texts
    bounds = np.concatenate([[0], ends]).astype(int)
    return ["+".join(texts[start:stop]) for start, stop in pairwise(bounds)]
