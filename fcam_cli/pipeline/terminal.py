"""Writing for a person. Names and labels come from files, so they are only ever plain text."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fcam.progress import printable

_out = Console()
_err = Console(stderr=True)


def say(text: str = "", style: str = "") -> None:
    """A paragraph. In a pipe or a log it stays on one line, where it can be searched."""
    _out.print(_plain(text, style), soft_wrap=not _out.is_terminal)


def warn(text: str) -> None:
    say(f"Check: {text}", "yellow")


def complain(text: str) -> None:
    _err.print(_plain(f"Error: {text}", "red"), soft_wrap=True)


def say_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for position, heading in enumerate(headings):
        table.add_column(_plain(heading), justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_plain, row))
    _out.print(table)


def _plain(text: str, style: str = "") -> Text:
    # Redirected output on Windows has a code page that lacks most letters.
    encoding = sys.stdout.encoding or "utf-8"
    return Text(printable(text).encode(encoding, "replace").decode(encoding), style)
