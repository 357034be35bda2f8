"""The top of a table: which rows are titles, which holds the names, and where the data begin."""

import re
from dataclasses import dataclass

import numpy as np

from fcam_engine import InputError
from fcam_engine.validation import MIN_FRAMES
from service.readers import names
from service.readers.context import Context
from service.readers.layout import is_ramp
from service.readers.recording import Array, quoted
from service.readers.tables.numbers import NumberStyle, detect_style, is_missing, is_number
from service.readers.tables.sheet import Row, Sheet, filled_width, is_blank

_SAMPLE_ROWS = 600
_SAMPLE_CELLS = 40_000
_MIN_SAMPLE_ROWS = 60
_JUDGED_CELLS = 5_000
_UNIT_OR_STATUS = re.compile(
    r"[\[(].*[\])]|a\.? ?u\.?|%|[mu]?s|sec|accepted|undecided|rejected|", re.I
)


@dataclass(frozen=True)
class Head:
    names: list[str]
    """Empty where a column has no name."""
    below_names: list[list[str]]
    """Rows of units or statuses between the names and the data."""
    numeric: list[bool]
    style: NumberStyle
    first_line: int
    """The data are the lines from this one on."""
    sample: list[list[str]]

    def title_of(self, column: int) -> str:
        name = self.names[column]
        return f"the column {quoted(name)}" if name else f"column {column + 1}"


def read_head(sheet: Sheet, context: Context) -> Head:
    rows = _sample(sheet)
    lower = [cells for _, cells in rows[len(rows) // 2 :]]
    width = int(np.quantile([len(cells) for cells in lower], 0.5, method="lower"))
    judged = [_padded(cells, width) for cells in lower[: max(_JUDGED_CELLS // width, 5)]]
    numeric = [_is_numeric(column) for column in zip(*judged, strict=True)]
    start = next((i for i, (_, cells) in enumerate(rows) if _is_data(cells, numeric)), None)
    if start is None:
        raise InputError(
            "/file",
            "No row of numbers was found. Send a table with a column for each neuron and a row for "
            "each frame; if it is one, give separator.",
        )
    style = _style([cells for _, cells in rows[start:]], numeric, sheet, context)
    above = _above_data(rows, start, numeric)
    if _names_are_numbers(above, rows[start:], numeric, style, context):
        above = rows[: start + 1]
    at = _names_row(above, width, context)
    header = [""] * width if at is None else _aligned(above[at], width, rows[len(above) :])
    below = [] if at is None else [_padded(cells, width) for _, cells in above[at + 1 :]]
    _report_passed_over(above, at, context)
    header = [name or (below[0][i] if below and i == 0 else "") for i, name in enumerate(header)]
    first_line = above[-1][0] + 1 if above else 1
    if at is None:  # Blank lines can be missing frames only once the table has begun.
        first_line = next(
            n for n, cells in sheet.rows() if n >= first_line and _is_row(cells, sheet)
        )
    sample = [_padded(cells, width) for _, cells in rows[len(above) :]]
    return Head(header, below, numeric, style, first_line, sample)


def _sample(sheet: Sheet) -> list[Row]:
    rows: list[Row] = []
    n_cells = 0
    for row in sheet.rows():
        if not is_blank(row[1]):
            rows.append(row)
            n_cells += len(row[1])
        enough = len(rows) >= _MIN_SAMPLE_ROWS or (len(rows) >= 8 and n_cells > 50 * _SAMPLE_CELLS)
        if len(rows) >= _SAMPLE_ROWS or (n_cells > _SAMPLE_CELLS and enough):
            break
    if not rows:
        raise InputError("/file", "The table is empty. Save it again.")
    return rows


def _padded(cells: list[str], width: int) -> list[str]:
    return [cell.strip() for cell in cells[:width]] + [""] * (width - len(cells))


def _is_row(cells: list[str], sheet: Sheet) -> bool:
    return not is_blank(cells) or (bool(cells) and sheet.separator is not None)


def _is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def _is_numeric(column: tuple[str, ...]) -> bool:
    return sum(map(_is_text, column)) <= sum(map(is_number, column))


def _numeric_cells(cells: list[str], numeric: list[bool]) -> list[str]:
    return [cell for cell, flag in zip(cells, numeric, strict=False) if flag and cell.strip()]


def _is_data(cells: list[str], numeric: list[bool]) -> bool:
    values = _numeric_cells(cells, numeric)
    return bool(values) and not any(map(_is_text, values)) and 2 * len(cells) >= len(numeric)


def _style(
    body: list[list[str]], numeric: list[bool], sheet: Sheet, context: Context
) -> NumberStyle:
    cells = (cell for row in body for cell in _numeric_cells(row[:200], numeric) if is_number(cell))
    return detect_style(cells, sheet.separator, context.options.decimal)


def _above_data(rows: list[Row], start: int, numeric: list[bool]) -> list[Row]:
    """A row with a label but no value is a missing frame, and so belongs to the data."""
    seen = {cell.strip() for _, cells in rows[start:] for cell in cells[:1000]}
    while start and not _numeric_cells(cells := rows[start - 1][1], numeric):
        if start == 1 and not {cell.strip() for cell in cells} - {""} <= seen:
            break
        start -= 1
    return rows[:start]


def _is_full(cells: list[str], width: int) -> bool:
    """Whether a row has enough cells to be names and not a title."""
    n_filled = sum(bool(cell.strip()) for cell in cells)
    return n_filled >= (1 if width <= 2 else max(2, width / 2))


def _values(rows: list[Row], numeric: list[bool], style: NumberStyle) -> Array:
    columns = [i for i, flag in enumerate(numeric) if flag][:1000]

    def value(cell: str) -> float:
        try:
            return style.parse(cell)
        except ValueError:
            return np.nan

    padded = (_padded(cells, columns[-1] + 1) for _, cells in rows)
    return np.array([[value(cells[i]) for i in columns] for cells in padded])


def _names_are_numbers(
    above: list[Row], body: list[Row], numeric: list[bool], style: NumberStyle, context: Context
) -> bool:
    """pandas names its columns 0, 1, 2, and labs name theirs by cell ID or by time."""
    width = len(numeric)
    if above and _is_full(above[-1][1], width) and len(above[-1][1]) > min(width - 1, 1):
        return False
    if context.options.header is not None or len(body) < 2:
        return bool(context.options.header)
    line, cells = body[0]
    values = _values(body[:21], numeric, style)
    first, rest = values[0][np.isfinite(values[0])], values[1:]
    whole = (
        bool(first.size) and bool(np.all(first % 1 == 0)) and np.unique(first).size == first.size
    )
    counts = whole and first[0] in (0, 1) and bool(np.all(np.diff(first) == 1))
    has_corner = not cells[0].strip() and all(row[0].strip() for _, row in body[1:21])
    if (counts and (first.size > 2 or has_corner)) or (first.size >= MIN_FRAMES and is_ramp(first)):
        return True
    known = rest[np.isfinite(rest)]
    continues = len(rest) > 1 and bool(np.all(np.diff(values[:, 0]) > 0)) and width > 1
    if not whole or continues or not (has_corner or np.sum(known % 1 != 0) > 0.4 * known.size):
        return False
    if width > 1:
        message = f"Line {line} holds only whole numbers, and was read as the columns' names."
        context.report.warn("header_guessed", f"{message} If it is a frame, give header: false.")
    elif counts:
        message = f"Line {line} holds only {first[0]:g}, and was read as frame 0."
        context.report.warn("header_guessed", f"{message} If it is a name, give header: true.")
    return width > 1


def _names_row(above: list[Row], width: int, context: Context) -> int | None:
    """The last full row, or the one above it if the last gives units or statuses."""
    if not above:
        return None
    full = [i for i, (_, cells) in enumerate(above) if _is_full(cells, width)]
    line, cells = above[-1]
    numbers = [cell for cell in cells if is_number(cell)]
    has_names_above = len(full) > 1 and len(above[full[-2]][1]) == len(cells) > 1
    texts = [cell for cell in cells if _is_text(cell)]
    only_first_is_text = not any(map(_is_text, cells[1:])) and _names_an_axis(cells[0])
    has_fractions = any(re.search("[.,]", cell) for cell in numbers)
    if (
        texts
        and len(numbers) >= len(texts)
        and not only_first_is_text
        and (has_names_above or has_fractions)
    ):
        if not context.options.header and full and full[-1] == len(above) - 1:
            raise InputError(
                "/file",
                f"Line {line} mixes numbers with {quoted(texts[0])}. "
                "Replace that by a number or an "
                "empty cell, or give header: true if the line holds the names.",
            )
    if not full or context.options.header is False:
        return None
    at = full.pop()
    while full and full[-1] == at - 1 and _is_below_names(above[at][1], above[at - 1][1], width):
        at = full.pop()
    cells = above[at][1]
    is_title = len(cells) == 1 and width > 1 and (at > 0 or " " in cells[0].strip())
    return None if is_title or (len(cells) != width and cells[0].startswith("#")) else at


def _names_an_axis(name: str) -> bool:
    return names.is_time(name) or names.is_frame(name) or names.is_neuron_id(name)


def _is_below_names(cells: list[str], upper: list[str], width: int) -> bool:
    if filled_width(upper) != filled_width(cells):
        return False
    rest = [cell.strip() for cell in cells[1:] or cells]
    if all(map(_UNIT_OR_STATUS.fullmatch, rest)):
        return True
    return width > 2 and len(set(rest)) < len({cell.strip() for cell in upper[1:]})


def _aligned(row: Row, width: int, body: list[Row]) -> list[str]:
    line, cells = row
    header = [cell.strip() for cell in cells]
    if header[0].startswith("# ") or (header[0] == "#" and len(header) > width):  # numpy.savetxt
        header[:1] = header[0][1:].split(maxsplit=0)
    data_width = max((filled_width(cells) for _, cells in body), default=width)
    if len(header) == data_width - 1 and _starts_with_row_names(body):  # R's write.table
        header.insert(0, "")
    if filled_width(header) > width or len(header) < min(width, data_width):
        raise InputError(
            "/file",
            f"Line {line} has {len(header)} names but the rows below have {width} cells. Check the "
            "separator and the decimal mark, or give header: false if the line is a title.",
        )
    return _padded(header, width)


def _starts_with_row_names(body: list[Row]) -> bool:
    firsts = [cells[0].strip() for _, cells in body]
    if all(first.isdecimal() for first in firsts):
        return bool(np.all(np.diff([float(first) for first in firsts]) > 0))
    return len(set(firsts)) == len(firsts) and not any(map(is_number, firsts))


def _report_passed_over(above: list[Row], at: int | None, context: Context) -> None:
    titles = above if at is None else above[:at]
    if titles:
        context.report.note(f"The text down to line {titles[-1][0]} was taken for a title.")
    for line, cells in [] if at is None else above[at + 1 :]:
        if not all(_UNIT_OR_STATUS.fullmatch(cell.strip()) for cell in cells[1:] or cells):
            context.report.warn(
                "line_ignored",
                f"Line {line} holds no numbers, and was taken as part of the header.",
            )
