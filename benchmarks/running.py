"""What the benchmarks share in how they run and print."""

import multiprocessing
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from rich.progress import track

from fcam_engine.compilation import warm_up
from tests.support.processes import fcam_command
from tests.support.service import Service

Figures = dict[str, float]

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999999", "#F0E442")

AS_SHIPPED = {"FCAM_MAX_CHILDREN": "", "FCAM_NICENESS": ""}
"""Undoes what the tests set to save time."""


def shipped_service(folder: Path, **variables: object) -> Service:
    """Started as a user starts it, where the tests would fork it."""
    return Service(folder, command=fcam_command, **AS_SHIPPED | variables)


def on_all_cores(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    warm_up()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with multiprocessing.get_context("spawn").Pool() as pool:
        return list(track(pool.imap(work, items), total=len(items), transient=True))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the manual."""
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
