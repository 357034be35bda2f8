"""One table as CSV that a spreadsheet opens as it is, or as JSON."""

import csv
import re
from functools import lru_cache
from pathlib import Path

import orjson

from fcam.exports.contents import Contents
from fcam.exports.table_names import TABLES
from fcam.exports.tables import Table

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
# Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
_INNER_FORMULA = re.compile(r"""(?<=[;\t\r\n])(?=[\s"]*[=+\-@])""")
_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def write_csv(contents: Contents, path: Path) -> None:
    write_table(TABLES[contents.options.table](contents), path)


def write_table(table: Table, path: Path) -> None:
    # Without the byte-order mark, Excel reads UTF-8 as the system's code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(table.columns)
        writer.writerows([_cell(row.get(name)) for name in table.columns] for row in table.rows)


def write_json(contents: Contents, path: Path) -> None:
    table = TABLES[contents.options.table](contents)
    with path.open("wb") as file:
        file.write(b"[")
        for number, row in enumerate(table.records()):
            file.write(b",\n" * bool(number) + orjson.dumps(row))
        file.write(b"]\n")


@lru_cache(maxsize=4096)
def as_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    text = _INNER_FORMULA.sub("'", text)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).upper()
    return as_text(value) if isinstance(value, str) else value
