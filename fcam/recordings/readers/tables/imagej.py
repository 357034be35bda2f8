"""ImageJ's Multi Measure table: `Mean1` or `Mean(name)` for each region, among others."""

import re

import numpy as np

from fcam.recordings.readers import names
from fcam.recordings.readers.contents import FoundNeuron
from fcam.recordings.readers.context import Context
from fcam.recordings.readers.tables.outline import Outline
from fcam_engine import InputError

_INTENSITIES = ("mean", "rawintden", "intden", "median")
_OTHERS = (
    r"%?Area|StdDev|Mode|Min|Max|[BX]?[XY]M?|Perim\.|Width|Height|Major|Minor|Angle|Circ\.|Skew|Kurt"
    "|(?:Min)?Feret(?:X|Y|Angle)?|AR|Round|Solidity|Slice|Ch|Frame|M(?:in|ax)Thr|Group|Length|Label"
)
_MEASUREMENT = re.compile(
    rf"({'|'.join(_INTENSITIES)}|{_OTHERS})[ _]?(?:\((.*)\)|\.(.+)\.|\d*)", re.I
)


def is_imagej(outline: Outline) -> bool:
    """It has intensities by region, or nothing but measurements and a time that the user added."""
    matches = [
        _MEASUREMENT.fullmatch(name) for name in outline.names if name and not names.is_time(name)
    ]
    intensities = [match for match in matches if match and match[1].lower() in _INTENSITIES]
    by_region = any(match[0] != match[1] for match in intensities)
    has_area = not outline.names[0] and any(match and match[1] == "Area" for match in matches)
    return by_region or (all(matches) and (bool(intensities) or has_area))


def slice_labels(outline: Outline) -> set[int]:
    """ImageJ's `Label` names the image and its slice, not a stimulus."""
    return {
        i for i, name in enumerate(outline.names[:2]) if name == "Label" and not outline.names[0]
    }


def means_among(columns: dict[int, FoundNeuron], context: Context) -> dict[int, FoundNeuron]:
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
            if len(chosen) < len(matches):
                context.report.note(
                    f"The traces are ImageJ's {next(iter(chosen.values()))[1]} columns; the other "
                    f"{len(matches) - len(chosen)} measurements were left out."
                )
            for i in sorted(matches.keys() - chosen.keys()):
                context.report.leave_out(columns[i].name, "It is another of ImageJ's measurements.")
            added = {i: neuron for i, neuron in columns.items() if i not in matches}
            return {
                i: FoundNeuron(m[2] or m[3] or m[0], columns[i].trace) for i, m in chosen.items()
            } | added
    raise InputError(
        "/file",
        "ImageJ's table holds no intensities. Tick Mean gray value under Set Measurements, and "
        "measure again.",
    )
