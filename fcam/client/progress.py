"""The progress bar of a wait."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

COMPILING = "Compiling the sampler. This happens once after an installation, for about a minute."


@contextmanager
def progress_bar(title: str, shown: bool) -> Iterator[Callable[[float, str], None]]:
    """Yields `update(fraction, stage)`. A log file gets no bar, only the word about compiling."""
    console = Console(stderr=True, quiet=not shown)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[stage]}", markup=False),
    )
    live = shown and (console.is_terminal or console.is_jupyter)
    bar = Progress(*columns, console=console, transient=True)
    task = bar.add_task(printable(title), total=1, stage="")
    told = False

    def update(fraction: float, stage: str) -> None:
        nonlocal told
        if stage == "compiling" and not told:
            told = True
            console.print(COMPILING, soft_wrap=True)
        bar.update(task, completed=fraction, stage=stage)

    if live:
        with bar:
            yield update
    else:
        yield update


def printable(text: str) -> str:
    """A name from a file, without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
