"""A sheet of an Excel or OpenDocument workbook."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from fcam.recordings.readers import names
from fcam.recordings.readers.contents import ReadingReport, listed, quoted
from fcam.recordings.readers.tables.numbers import is_number
from fcam.recordings.readers.tables.sheet import Row, Sheet
from fcam_engine import InputError
from fcam_engine.validation import MIN_FRAMES


def sheets_of(path: Path) -> dict[str, CalamineSheet]:
    """The visible sheets that hold anything, then the hidden ones if there are no others."""
    with path.open("rb") as stream:
        workbook = CalamineWorkbook.from_filelike(stream)
    worksheets = [
        entry for entry in workbook.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet
    ]
    visible = [entry for entry in worksheets if entry.visible == SheetVisibleEnum.Visible]
    sheets = {entry.name: workbook.get_sheet_by_name(entry.name) for entry in visible or worksheets}
    return {name: sheet for name, sheet in sheets.items() if sheet.height}


def traces_sheet(path: Path, wanted: str | None, report: ReadingReport) -> Sheet:
    sheets = sheets_of(path)
    if wanted is not None:
        position = names.find(wanted, list(sheets))
        choices = [] if position is None else [list(sheets)[position]]
    else:
        choices = [name for name, sheet in sheets.items() if _could_hold_traces(sheet)] or list(
            sheets
        )
    if len(choices) != 1:
        raise InputError(
            "/sheet" if sheets else "/file",
            "Name the sheet that holds the traces in sheet. Those with content are: "
            f"{listed(sheets)}.",
        )
    if others := [name for name in sheets if name != choices[0]]:
        report.note(f"The traces are on the sheet {quoted(choices[0])}, not {listed(others)}.")
    return as_sheet(sheets[choices[0]])


def as_sheet(sheet: CalamineSheet) -> Sheet:
    def rows() -> Iterator[Row]:
        for number, values in enumerate(sheet.iter_rows(), start=1):
            yield number, [_text_of(value) for value in values]

    return Sheet("xlsx", rows)


def _could_hold_traces(sheet: CalamineSheet) -> bool:
    cells = (cell for _, row in islice(as_sheet(sheet).rows(), 10 * MIN_FRAMES) for cell in row)
    enough_numbers = len(list(islice(filter(is_number, cells), MIN_FRAMES))) == MIN_FRAMES
    return max(sheet.height, sheet.width) >= MIN_FRAMES and enough_numbers


def _text_of(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes:.0f}:{seconds:09.6f}"
    return str(value)
