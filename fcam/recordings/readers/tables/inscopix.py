"""Inscopix's table of traces: cells named C000, C001..., perhaps above a row of their statuses."""

import re

from fcam.recordings.readers.contents import FoundNeuron
from fcam.recordings.readers.tables.outline import Outline

_STATUSES = {"accepted", "undecided", "rejected"}


def is_inscopix(outline: Outline) -> bool:
    cells = list(filter(None, outline.names[1:]))
    named_so = bool(cells) and all(re.fullmatch(r"C\d{2,}", name, re.I) for name in cells)
    return bool(_statuses(outline)) or (named_so and outline.names[0].lower().startswith("time"))


def reject_by_status(neurons: dict[int, FoundNeuron], outline: Outline) -> None:
    """Cells are undecided until someone reviews them, so only the rejected ones are left out."""
    for column, status in enumerate(_statuses(outline)):
        if status == "rejected" and column in neurons:
            neurons[column].rejected = "Its status in the file is rejected."


def _statuses(outline: Outline) -> list[str]:
    rows = ([cell.lower() for cell in row] for row in outline.below_names)
    return next((row for row in rows if _STATUSES & set(row)), [])
