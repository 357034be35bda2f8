"""A small table of words that a person typed, from a text file or a workbook."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from fcam.recordings.readers.context import Context, Source
from fcam.recordings.readers.formats import check_workbook, kind_of
from fcam.recordings.readers.tables import workbook
from fcam.recordings.readers.tables.sheet import Row, Sheet, is_blank
from fcam.recordings.readers.tables.text import text_sheet
from fcam.schemas.read_options import ReadOptions
from fcam_engine import InputError

MOST_ROWS = 200_000


def readings_of(source: Source, context: Context) -> Iterator[list[Row]]:
    """Its filled rows, by each sheet or each separator. Words give no hint of which is right."""
    kind = kind_of(source)
    if kind == "workbook":
        check_workbook(source, context)
        yield from map(_filled, map(workbook.as_sheet, workbook.sheets_of(source.path).values()))
    elif kind == "text":
        for separator in (",", ";", "\t", "|"):
            options = ReadOptions.model_validate({"separator": separator})
            sheet = text_sheet(source.path, replace(context, options=options), of_a_log=True)
            yield _filled(sheet)
    else:
        raise InputError("/file", "It is not a table. Save it as CSV or as a workbook.")


def _filled(sheet: Sheet) -> list[Row]:
    rows = ((line, [cell.strip() for cell in cells]) for line, cells in sheet.rows())
    filled = list(islice((row for row in rows if not is_blank(row[1])), MOST_ROWS + 1))
    if len(filled) > MOST_ROWS:
        raise InputError("/file", f"It has more than {MOST_ROWS:,} rows. Is it the right file?")
    return filled
