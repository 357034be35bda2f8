"""The files that say which regions are one cell: a plain table, CellReg, track2p and ROICaT."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fcam.recordings.readers.context import Context, Source
from fcam.recordings.readers.formats import kind_of, open_variables
from fcam.recordings.readers.npy import read_header
from fcam.recordings.readers.tables.numbers import is_missing
from fcam.recordings.readers.tables.sheet import filled_width, padded
from fcam.recordings.readers.variable import leaf_of, texts_of
from fcam.studies.sheets import readings_of
from fcam_engine import InputError

Counted = Literal["all", "accepted"]


@dataclass(frozen=True)
class MatchTable:
    writer: str
    rows: list[list[str]]
    """A row a cell and a column a session, empty where the cell was not found."""
    first: int | None = None
    """The number of a session's first region. None for names, and where it is not known."""
    counted: Counted | None = None
    sizes: list[int] | None = None
    """How many regions the writer was given of each session."""
    may_have_header: bool = False


def read_match(source: Source, context: Context) -> MatchTable:
    with source.path.open("rb") as stream:
        start = stream.read(64).lstrip(b"\xef\xbb\xbf \r\n")
    if start.startswith(b"{"):
        return _roicat(json.loads(source.path.read_bytes()))
    if start.startswith(b"\x80") or _is_pickled_array(source):
        raise InputError(
            "/file",
            "It is a pickle, which could run code and is never loaded. Name track2p's "
            "plane0_suite2p_indices.csv, or ROICaT's results_clusters.json.",
        )
    is_text = kind_of(source) in ("text", "workbook")
    table = _plain(source, context) if is_text else _of_arrays(source, context)
    if "suite2p_indices" in source.given_path.name:
        return MatchTable("track2p", table.rows, 0, "all", may_have_header=is_text)
    if "match_mat" in source.given_path.name and table.first is None:
        return MatchTable("track2p", table.rows, 0, "accepted", may_have_header=is_text)
    return table


def _is_pickled_array(source: Source) -> bool:
    with source.path.open("rb") as stream:
        return kind_of(source) == "npy" and read_header(stream)[1].hasobject


def _plain(source: Source, context: Context) -> MatchTable:
    readings = (rows for rows in readings_of(source, context) if rows)
    rows = [cells for _, cells in max(readings, key=lambda r: filled_width(r[len(r) // 2][1]))]
    width = max(map(filled_width, rows))
    while len(rows) > 1 and filled_width(rows[0]) == 1:  # A title, or a cell that matches none.
        del rows[0]
    cells = [[_entry(cell) for cell in padded(row, width)] for row in rows]
    return MatchTable("a plain table", cells, may_have_header=True)


def _entry(cell: str) -> str:
    return "" if is_missing(cell) or cell == "None" else re.sub(r"^(-?\d+)\.0+$", r"\1", cell)


def _of_arrays(source: Source, context: Context) -> MatchTable:
    with open_variables(source, context) as (_, variables):
        maps = [each for name, each in variables.items() if leaf_of(name) == "cell_to_index_map"]
        found = maps or list(variables.values())
        if len(found) != 1 or len(found[0].shape) != 2 or not found[0].numeric:
            raise InputError(
                "/file", "It has no cell_to_index_map, and is not one matrix of cells x sessions."
            )
        values = found[0].load()
    rows = [texts_of(row) for row in values]
    if not maps:
        return MatchTable("a matrix", rows)
    # CellReg gives every region a row, matched or not.
    return MatchTable("CellReg", rows, 1, sizes=np.nanmax(values, axis=0).astype(int).tolist())


def _roicat(results: dict[str, dict[str, list[list[int]]]]) -> MatchTable:
    sessions = results.get("clusters", results).get("labels_bySession")
    if not isinstance(sessions, list):
        raise InputError(
            "/file", "It has no labels_bySession. Name ROICaT's results_clusters.json."
        )
    cells = defaultdict[int, list[str]](lambda: [""] * len(sessions))
    for session, labels in enumerate(sessions):
        for region, label in enumerate(labels):
            if label >= 0:
                if cells[label][session]:
                    raise InputError(
                        "/file", f"Cluster {label} has two regions in one session. Remove one."
                    )
                cells[label][session] = str(region)
    return MatchTable("ROICaT", list(cells.values()), 0, sizes=list(map(len, sessions)))
