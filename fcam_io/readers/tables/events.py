"""A table of stimuli: BIDS's onset, duration and trial_type, or start, stop and label."""

import math
import re
from dataclasses import dataclass
from itertools import islice, pairwise

from fcam_engine import InputError
from fcam_io.readers import names
from fcam_io.readers.context import Context
from fcam_io.readers.recording import Event, listed, quoted
from fcam_io.readers.tables.label_column import tidy_label
from fcam_io.readers.tables.numbers import (
    NumberStyle,
    detect_style,
    is_number,
    is_text,
    seconds_of,
)
from fcam_io.readers.tables.sheet import Row, Sheet, filled_width, is_blank

_MAX_EVENTS = 200_000
_MAX_TITLE_ROWS = 50
_OWNERS = "t|time|stim|stimulus|trial|event|epoch"
_EDGES = {
    "start": "onsets?|starts?|begin|from|on|t0",
    "stop": "offsets?|stops?|ends?|finish|to|off|t1",
    "duration": "durations?|dur|length",
}


@dataclass(frozen=True)
class EventTable:
    """Events in seconds, or in frames where the header says so."""

    events: list[Event]
    in_frames: bool


@dataclass(frozen=True)
class _Column:
    position: int
    unit: str | None


def is_events_header(cells: list[str]) -> bool:
    edges = _edges(cells[:100])
    return "start" in edges and len(edges) > 1


def holds_events(sheet: Sheet) -> bool:
    return any(is_events_header(cells) for _, cells in islice(sheet.rows(), _MAX_TITLE_ROWS))


def read_events(sheet: Sheet, context: Context) -> EventTable:
    header, rows = _split(sheet, context)
    edges = _edges(header)
    start, end = edges["start"], edges.get("stop") or edges["duration"]
    units = (start.unit or end.unit or "s", end.unit or start.unit or "s")
    if units.count("frames") == 1:
        raise InputError(
            "/events", "The table mixes frames with times. Use one of them in both columns."
        )
    cells = (row[edge.position] for _, row in rows for edge in (start, end))
    style = detect_style(filter(is_number, cells), sheet.separator, context.options.decimal)
    label = _label_column(header, rows, {edge.position for edge in edges.values()}, context)
    events = []
    for row in rows:
        first = _time(row, start.position, header, style) * names.SECONDS.get(units[0], 1)
        last = _time(row, end.position, header, style) * names.SECONDS.get(units[1], 1)
        stop = last if "stop" in edges else first + last
        if math.isnan(first) or stop < first:
            problem = "has no start" if math.isnan(first) else "ends before it starts"
            raise InputError(
                "/events", f"The event on line {row[0]} {problem}. Mend or remove that line."
            )
        events.append(Event(first, stop, "event" if label is None else tidy_label(row[1][label])))
    return EventTable(events, units[0] == "frames")


def _edges(header: list[str]) -> dict[str, _Column]:
    """The columns of starts, stops and durations. Where there are two, times go before frames."""
    found: dict[str, _Column] = {}
    for position, name in enumerate(header):
        stem, unit = names.split_unit(name)
        if stem.startswith("frame "):
            stem, unit = stem.removeprefix("frame "), "frames"
        for edge, pattern in _EDGES.items():
            is_open = edge not in found or (found[edge].unit == "frames" and unit != "frames")
            if is_open and re.fullmatch(f"(?:(?:{_OWNERS}) ?)?(?:{pattern})(?: ?time)?", stem):
                found[edge] = _Column(position, unit)
    return found


def _split(sheet: Sheet, context: Context) -> tuple[list[str], list[Row]]:
    filled = (
        (line, [cell.strip() for cell in cells])
        for line, cells in sheet.rows()
        if not is_blank(cells)
    )
    rows = list(islice(filled, _MAX_EVENTS + 1))
    if len(rows) > _MAX_EVENTS:
        raise InputError(
            "/events", f"The table has more than {_MAX_EVENTS:,} rows. Merge events that touch."
        )
    at = next(
        (i for i, (_, cells) in enumerate(rows[:_MAX_TITLE_ROWS]) if is_events_header(cells)), None
    )
    header = _assumed_header(rows, context) if at is None else rows[at][1]
    body = [row for row in rows[0 if at is None else at + 1 :] if not row[1][0].startswith("# ")]
    if not body:
        raise InputError("/events", "The table lists no events. Add them, or send no events.")
    if all(
        len(cells) == len(header) + 1 and cells[0] == str(i)
        for i, (_, cells) in enumerate(body, start=1)
    ):
        header = ["", *header]  # R's write.table gives its row numbers no name.
    for line, cells in body:
        if filled_width(cells) > len(header) or len(cells) < filled_width(header):
            raise InputError(
                "/events",
                f"Line {line} has {len(cells)} cells where the header has {len(header)}. The file "
                "may be cut short, or a cell may hold the separator. Mend or remove that line.",
            )
    return header, [(line, cells + [""] * (len(header) - len(cells))) for line, cells in body]


def _assumed_header(rows: list[Row], context: Context) -> list[str]:
    """Three bare columns are start, stop and label only if, read so, they follow one another."""
    try:
        spans = [(float(cells[0]), float(cells[1])) for _, cells in rows if len(cells) == 3]
    except ValueError:
        spans = []
    in_order = all(a < b for a, b in spans) and all(a[1] <= b[0] for a, b in pairwise(spans))
    if len(spans) < max(len(rows), 2) or not in_order:
        raise InputError(
            "/events",
            "No header names the events' times. Begin the table with the names onset, duration "
            "and trial_type, or start, stop and label. "
            f"It begins with {listed(rows[0][1] if rows else [])}.",
        )
    context.report.warn(
        "header_guessed", "The events have no header, and were read as start, stop and label."
    )
    return ["start", "stop", "label"]


def _label_column(
    header: list[str], rows: list[Row], edges: set[int], context: Context
) -> int | None:
    others = [
        i
        for i, name in enumerate(header)
        if i not in edges and (name or any(row[i] for _, row in rows))
    ]
    if (wanted := context.options.label_column) is not None:
        choices = [i for i in others if names.find(wanted, [header[i]]) is not None]
    else:
        others = [i for i in others if header[i] and not names.is_frame(header[i])]
        if not others:
            return None
        bids = [i for i in others if names.key_of(header[i]) == "trial type"]
        named = [i for i in others if names.is_label(header[i])]
        texts = [i for i in others if any(is_text(row[i]) for _, row in rows)]
        choices = bids or named or texts or others
    if len(choices) != 1:
        raise InputError(
            "/label_column",
            "Name the events' labels in label_column. The table has "
            f"{listed(header[i] for i in others)}.",
        )
    context.report.note(f"The labels are the events' column {quoted(header[choices[0]])}.")
    return choices[0]


def _time(row: Row, position: int, header: list[str], style: NumberStyle) -> float:
    line, cell = row[0], row[1][position]
    try:
        value = seconds_of(cell) if ":" in cell else style.parse(cell)
    except ValueError:
        value = math.inf
    if math.isinf(value):
        raise InputError(
            "/events",
            f"Line {line} has {quoted(cell)} in the column {quoted(header[position])}. "
            "Write a number of seconds.",
        )
    return value
