"""ImageJ's Multi Measure table: `Mean1` or `Mean(name)` for each region, among others."""

import re

import numpy as np

from fcam_engine import InputError
from service.readers import names
from service.readers.context import Context
from service.readers.recording import Neuron
from service.readers.tables.head import Head

_INTENSITIES = ("mean", "rawintden", "intden", "median")
_OTHERS = (
    r"%?Area|StdDev|Mode|Min|Max|[BX]?[XY]M?|Perim\.|Width|Height|Major|Minor|Angle|Circ\.|Skew|Kurt"
    "|(?:Min)?Feret(?:X|Y|Angle)?|AR|Round|Solidity|Slice|Ch|Frame|M(?:in|ax)Thr|Group|Length|Label"
)
_MEASUREMENT = re.compile(
    rf"({'|'.join(_INTENSITIES)}|{_OTHERS})[ _]?(?:\((.*)\)|\.(.+)\.|\d*)", re.I
)


def is_imagej(head: Head) -> bool:
    """Every column is one of ImageJ's measurements, but for a time that the user has added."""
    matches = [
        _MEASUREMENT.fullmatch(name) for name in head.names if name and not names.is_time(name)
    ]
    found = {match[1].lower() for match in matches if match}
    has_area = "area" in found and not head.names[0]
    return all(matches) and (has_area or not found.isdisjoint(_INTENSITIES))


def slice_labels(head: Head) -> set[int]:
    """ImageJ's `Label` names the image and its slice, not a stimulus."""
    return {i for i, name in enumerate(head.names[:2]) if name == "Label" and not head.names[0]}


def means_among(columns: dict[int, Neuron], context: Context) -> dict[int, Neuron]:
    """One intensity for each region: the mean where it was measured."""
    if any(n.name == "Area" and np.unique(n.trace).size > 1 for n in columns.values()):
        raise InputError(
            "/file",
            "The area changes from row to row, so ImageJ's rows are different regions. Measure "
            "again with Multi Measure, and tick One row per slice.",
        )
    matches = {i: match for i, n in columns.items() if (match := _MEASUREMENT.fullmatch(n.name))}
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
