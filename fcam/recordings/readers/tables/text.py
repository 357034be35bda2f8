"""Delimited text as a sheet: find its separator, and stream its rows."""

import _csv
import csv
import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from fcam.recordings.readers.contents import quoted
from fcam.recordings.readers.context import Context
from fcam.recordings.readers.tables.encoding import detect_encoding
from fcam.recordings.readers.tables.numbers import is_missing, is_number
from fcam.recordings.readers.tables.sheet import Row, Sheet
from fcam_engine import InputError

_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLE_LINES = 3000  # more than any title has
_SAMPLE_CHARS = 2_000_000
_PROBE_LINES = 20
_PROBE_CHARS = 2000
_MAX_LINE_CHARS = 1 << 26
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.I)
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")
_ONE_DECIMAL_COMMA = re.compile(r"[-+\u2212]?[\d.]+(,\d+)?(e[-+]?\d+)?", re.I)
_ONLY_A_FRACTION = re.compile(r"^[-\u2212]0,|,0\d")


def text_sheet(path: Path, context: Context, *, of_a_log: bool = False) -> Sheet:
    encoding = detect_encoding(path, context, of_a_log)
    sample = _sample(_lines(path, encoding))
    if not sample:
        raise InputError("/file", "The file is empty. Save it again.")
    if sample[0].lstrip().startswith(("{", "[{", "[[", "<?xml", "<html", "<!DOCTYPE")):
        raise InputError(
            "/file",
            "The file is JSON or markup, not a table. Save it as CSV, or post JSON traces to "
            "/v1/batches as application/json.",
        )
    hint = _EXCEL_HINT.fullmatch(sample[0])
    separator = context.options.separator or (hint[1] if hint else _detect(sample, context))

    def rows() -> Iterator[Row]:
        reader = _reader(_lines(path, encoding), separator)
        try:
            for cells in reader:
                if not (hint and reader.line_num == 1):
                    yield reader.line_num, cells
        except csv.Error:
            raise InputError(
                "/file",
                f"A quotation mark at or before line {reader.line_num} is never closed. "
                "Mend that line.",
            ) from None

    return Sheet("csv", rows, separator, partial(_lines, path, encoding))


def _lines(path: Path, encoding: str) -> Iterator[str]:
    number = 0
    try:
        with path.open(encoding=encoding) as stream:
            while line := stream.readline(_MAX_LINE_CHARS):
                number += 1
                if len(line) == _MAX_LINE_CHARS or "\0" in line:
                    raise InputError(
                        "/file",
                        f"Line {number} is not a row of text: it has a zero byte, or no end. The "
                        "file is damaged. Mend that line, or save the file again.",
                    )
                if line.isspace() and "\t" not in line:
                    line = "\n"
                yield line if line.isascii() and "\x1a" not in line else _INVISIBLE.sub("", line)
    except UnicodeError:
        raise InputError(
            "/encoding",
            f"The text after line {number} is not {encoding}. Give the right encoding, or save the "
            "file again as UTF-8.",
        ) from None


def _reader(lines: Iterable[str], separator: str) -> "_csv.Reader":
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _sample(lines: Iterator[str]) -> list[str]:
    sample: list[str] = []
    n_chars = 0
    for line in lines:
        if line.strip():
            sample.append(line.rstrip("\n"))
            n_chars += len(line)
        if len(sample) >= _SAMPLE_LINES or (n_chars > _SAMPLE_CHARS and len(sample) > 4):
            break
    return sample


def _detect(sample: list[str], context: Context) -> str:
    """The separator that turns the most text into numbers, judged below any title."""
    probe = [line[:_PROBE_CHARS] for line in sample[len(sample) // 2 :][-_PROBE_LINES:]]
    split = {s: [next(_reader([line], s), []) for line in probe] for s in _SEPARATORS}
    split = {s: rows for s, rows in split.items() if 2 * sum(len(r) > 1 for r in rows) >= len(rows)}
    if len(sample) == 1 and len(split) > 1:  # A header alone: its spaces are inside its names.
        split.pop(" ", None)
    scores = {
        separator: sum(len(cell.strip()) for row in rows for cell in row if is_number(cell))
        for separator, rows in split.items()
    }
    # Labels hold spaces and commas, and numbers beside them: `grating 90`. They never hold tabs.
    clean = [s for s, rows in split.items() if s != " " and scores[s] and not _lumps(rows, s)]
    if "\t" in clean and any("\t" in line.strip() for line in sample):
        return "\t"
    separator = max(
        set(clean) - {"\t"} or scores, key=lambda s: (scores[s], -_SEPARATORS.index(s)), default=";"
    )
    if separator in ",;" and _is_one_column(sample, context):
        return "\t"
    return separator if scores else ","


def _lumps(rows: list[list[str]], separator: str) -> bool:
    """Whether many cells are several numbers, which something else then separates."""
    cells = [cell.strip() for row in rows for cell in row[:50] if cell.strip()]
    parts = (re.split(r"\s*[;|]\s*|,?\s+|,$", cell) for cell in cells if not is_number(cell))
    n_lumps = sum(
        len(each) > 1 and all(is_number(p) or is_missing(p) for p in each) for each in parts
    )
    return n_lumps > len(cells) * (0.45 if separator == "\t" else 0.3)


def _is_one_column(sample: list[str], context: Context) -> bool:
    """`0,25` on every line is one number with a decimal comma, or two whole numbers."""
    lines = [line.strip() for line in sample]
    fits = [bool(_ONE_DECIMAL_COMMA.fullmatch(line)) or is_missing(line) for line in lines]
    if not all(fits[len(lines) // 2 :]) or context.options.decimal == ".":
        return False
    first = fits.index(True)
    body = [line for line, fit in zip(lines, fits, strict=True) if fit and not is_missing(line)]
    if context.options.decimal == "," or not any("," in line for line in body):
        return True
    if not all(map(is_number, body)):
        return False
    if first:
        return len(next(_reader([lines[first - 1]], ","), [])) == 1
    if any(_ONLY_A_FRACTION.search(line) or "," not in line for line in body):
        return True
    if len({line.partition(",")[0] for line in body}) == len(body):  # A column of row numbers.
        return False
    raise InputError(
        "/decimal",
        f"Lines such as {quoted(body[-1])} are one number with a decimal comma, or two whole "
        "numbers. Give decimal: ',' for one column, or '.' for two.",
    )
