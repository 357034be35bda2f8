"""The progress bar of a wait."""

import html
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from fcam_engine.results import Notice

COMPILING = "Compiling the sampler. This happens once after an installation, for about a minute."
NOTEBOOK_EVERY_S = 0.5
LOG_EVERY_S = 300

Update = Callable[[float, str], None]


@contextmanager
def progress_bar(title: str, shown: bool) -> Iterator[Update]:
    """Yields `update(fraction, stage)`. A log file gets a line now and then in place of a bar."""
    console = Console(stderr=True, quiet=not shown)
    told = False

    def update(fraction: float, stage: str) -> None:
        nonlocal told
        if stage == "compiling" and not told:
            told = True
            console.print(COMPILING, soft_wrap=True)
        draw(fraction, stage)

    with _bar_for(console, printable(title)) as draw:
        yield update


def _bar_for(console: Console, title: str) -> AbstractContextManager[Update]:
    if console.is_jupyter and not console.quiet:
        return _in_notebook(title)
    if console.is_terminal and not console.quiet:
        return _on_terminal(console, title)

    def log(fraction: float, stage: str) -> None:
        console.print(f"{title}: {fraction:.0%}, {stage}", markup=False, soft_wrap=True)

    return nullcontext(_every(LOG_EVERY_S, log))


@contextmanager
def _on_terminal(console: Console, title: str) -> Iterator[Update]:
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[stage]}", markup=False),
    )
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(title, total=1, stage="")
        yield lambda fraction, stage: bar.update(task, completed=fraction, stage=stage)


@contextmanager
def _in_notebook(title: str) -> Iterator[Update]:
    """Rich's own bar shows nothing there unless ipywidgets is installed."""
    place = import_module("IPython.display").display({"text/plain": ""}, raw=True, display_id=True)

    def draw(fraction: float, stage: str) -> None:
        words = f"{fraction:.0%} {stage}"
        bar = f'{html.escape(title)} <progress value="{fraction:.3f}"></progress> {words}'
        place.update({"text/html": bar, "text/plain": f"{title} {words}"}, raw=True)

    try:
        yield _every(NOTEBOOK_EVERY_S, draw)
    finally:
        place.update({"text/plain": ""}, raw=True)


def _every(seconds: float, draw: Update) -> Update:
    due = time.monotonic() + seconds

    def draw_if_due(fraction: float, stage: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + seconds
            draw(fraction, stage)

    return draw_if_due


def tell_guesses(guesses: Iterable[Notice]) -> None:
    """What was guessed in reading a file. Unless logging has been set up, it goes to stderr."""
    for guess in guesses:
        logging.getLogger("fcam").warning("Check: %s", printable(guess.message))


def printable(text: str) -> str:
    """A name from a file, without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
