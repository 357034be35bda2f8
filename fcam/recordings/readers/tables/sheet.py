"""Rows of text cells: what a text file and a workbook's sheet have in common."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

Row = tuple[int, list[str]]
"""A line's number, counted from 1 as an editor shows it, and its cells."""


@dataclass(frozen=True)
class Sheet:
    format: str
    rows: Callable[[], Iterator[Row]]
    separator: str | None = None
    lines: Callable[[], Iterator[str]] | None = None
    """Of a text file, for a reader that can split plain lines more quickly."""


def is_blank(cells: list[str]) -> bool:
    return not any(map(str.strip, cells))


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last one that is not empty."""
    return next((i + 1 for i in reversed(range(len(cells))) if cells[i].strip()), 0)


def padded(cells: list[str], width: int) -> list[str]:
    """Exactly `width` cells, without the spaces around them."""
    return [cell.strip() for cell in cells[:width]] + [""] * (width - len(cells))
