"""ImageJ's Multi Measure table: `Mean1` or `Mean(name)` for each region, among other measurements."""

import re

from fcam_engine import InputError
from service.readers.context import Context
from service.readers.recording import Neuron
from service.readers.tables.head import Head

_MEASUREMENT = re.compile(
    r"(Mean|RawIntDen|IntDen|Median|Area|%Area|StdDev|Mode|Min|Max)[ _]?(?:\((.*)\)|\.(.+)\.|\d+)",
    re.I,
)
_INTENSITIES = ("mean", "rawintden", "intden", "median")


def is_imagej(head: Head) -> bool:
    found = {match[1].lower() for name in head.names if (match := _MEASUREMENT.fullmatch(name))}
    return bool(found) and (not head.names[0] or "mean" in found)


def slice_labels(head: Head) -> set[int]:
    """ImageJ's `Label` names the image and its slice, not a stimulus."""
    return {i for i, name in enumerate(head.names[:2]) if name == "Label"}


def means_among(columns: dict[int, Neuron], context: Context) -> dict[int, Neuron]:
    """One intensity for each region: the mean where it was measured."""
    matches = {
        i: match for i, neuron in columns.items() if (match := _MEASUREMENT.fullmatch(neuron.name))
    }
    for intensity in _INTENSITIES:
        if chosen := {i: match for i, match in matches.items() if match[1].lower() == intensity}:
            if len(chosen) < len(columns):
                context.report.note(
                    f"The traces are ImageJ's {next(iter(chosen.values()))[1]} columns; the other "
                    f"{len(columns) - len(chosen)} columns were left out."
                )
            return {i: Neuron(m[2] or m[3] or m[0], columns[i].trace) for i, m in chosen.items()}
    raise InputError(
        "/file",
        "ImageJ's table holds no intensities. Tick Mean gray value under Set Measurements, and "
        "measure again.",
    )
