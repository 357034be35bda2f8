"""A list in a JSON file that is parsed a piece at a time.

Parsed whole, each number would be a Python object of eight times the size of its text.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import IO, Any

import pydantic_core

from fcam_engine import InputError

LONGEST_PIECE_BYTES = 2**20


@dataclass(frozen=True)
class LongList:
    file: IO[bytes]
    cuts: list[int]
    """Where its brackets are, and between them some of the commas that part its items."""
    n_items: int

    def __len__(self) -> int:
        return self.n_items

    def __iter__(self) -> Iterator[Any]:
        for _, items in self.pieces():
            yield from items

    def pieces(self) -> Iterator[tuple[int, list[Any]]]:
        """Runs of items, each with the position of its first."""
        first = 0
        for start, end in pairwise(self.cuts):
            if end - start > LONGEST_PIECE_BYTES:
                raise InputError("", "An item of this list is far too long. Send a flat list.")
            self.file.seek(start + 1)
            try:
                items = pydantic_core.from_json(b"[%b]" % self.file.read(end - start - 1))
            except ValueError:
                items = []
            if not items:
                raise InputError("", f"The list is not valid JSON, at or after item {first}.")
            yield first, items
            first += len(items)


def pieces_of(values: list[Any] | LongList) -> Iterator[tuple[int, list[Any]]]:
    return values.pieces() if isinstance(values, LongList) else iter([(0, values)])
