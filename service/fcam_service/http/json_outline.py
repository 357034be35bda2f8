"""The shape of a JSON request, found without parsing it, in a fixed amount of memory."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import IO

import numpy as np
import pydantic_core
from numpy.typing import NDArray

WINDOW_BYTES = 2**17
LONGEST_KEY_BYTES = 256

_IS_MARK = np.zeros(256, dtype=bool)
_IS_MARK[list(b"[]{},:")] = True
_DEPTH_CHANGE = np.zeros(256, dtype=np.int32)
_DEPTH_CHANGE[list(b"[{")] = 1
_DEPTH_CHANGE[list(b"]}")] = -1


@dataclass(frozen=True)
class Marks:
    """The brackets, commas and colons outside strings, in one stretch of the text."""

    positions: NDArray[np.intp]
    characters: NDArray[np.uint8]
    depths: NDArray[np.int32]
    """After each mark. A field of the request lies at 1, and an item of its list at 2."""

    def are(self, character: str) -> NDArray[np.bool_]:
        found: NDArray[np.bool_] = self.characters == ord(character)
        return found


@dataclass
class ListField:
    """A field of the request whose value is a list."""

    name: str | None
    cuts: list[int]
    """Where its brackets are, and between them one comma of each stretch, or all of a matrix."""
    n_items: int = 1
    closed: bool = False


@dataclass
class ListFinder:
    """Give it the marks of each stretch in turn."""

    file: IO[bytes]
    matrices: Collection[str] = ()
    found: list[ListField] = field(default_factory=list)
    _field_at: int = 0

    def take(self, marks: Marks) -> None:
        opens = marks.are("[") & (marks.depths == 2)
        commas = np.flatnonzero(marks.are(",") & (marks.depths == 2))
        done = 0
        for index in np.flatnonzero(opens | (marks.depths <= 1)).tolist():
            position, character = int(marks.positions[index]), chr(marks.characters[index])
            reached = int(np.searchsorted(commas, index))
            if current := self._open_list():
                self._add_items(current, marks.positions[commas[done:reached]])
                current.cuts.append(position)
                current.closed = True
                current.name = current.name if character == "]" else None
            done = reached
            if opens[index]:
                self.found.append(ListField(self._name_before(position), [position]))
            elif character in "{,":
                self._field_at = position + 1
        if current := self._open_list():
            self._add_items(current, marks.positions[commas[done:]])

    def _open_list(self) -> ListField | None:
        return self.found[-1] if self.found and not self.found[-1].closed else None

    def _add_items(self, current: ListField, commas: NDArray[np.intp]) -> None:
        current.n_items += commas.size
        current.cuts += (commas if current.name in self.matrices else commas[-1:]).tolist()

    def _name_before(self, position: int) -> str | None:
        self.file.seek(self._field_at)
        text = self.file.read(min(position - self._field_at, LONGEST_KEY_BYTES))
        try:
            (name,) = pydantic_core.from_json(b"{%b0}" % text)
        except ValueError:
            return None
        return str(name)


def marks_of(file: IO[bytes]) -> Iterator[Marks]:
    start = depth = 0
    in_string = escaped = False
    while True:
        file.seek(start)
        if not (text := file.read(WINDOW_BYTES)):
            return
        text = b"_" + text[1:] if escaped else text
        if escaped := b"\\" in text:
            text = text.replace(b"\\\\", b"__").replace(b'\\"', b"__")
            escaped = text.endswith(b"\\")
        window = np.frombuffer(text, dtype=np.uint8)
        quoted = np.logical_xor.accumulate(window == ord('"')) ^ in_string
        at = np.flatnonzero(_IS_MARK[window] & ~quoted)
        if at.size:
            depths = depth + np.cumsum(_DEPTH_CHANGE[window[at]], dtype=np.int32)
            yield Marks(start + at, window[at], depths)
            depth = int(depths[-1])
        start, in_string = start + len(text), bool(quoted[-1])
