"""Trials from a log, for a recording that has been read already."""

import tempfile
import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from fcam.recordings.intake.alignment import on_file_clock
from fcam.recordings.intake.paths import named_files
from fcam.recordings.readers import bundle, companions
from fcam.recordings.readers.clock import Clock
from fcam.recordings.readers.context import NO_LIMITS, Context, Source
from fcam.recordings.readers.options import ReadOptions
from fcam.recordings.readers.recording import Event
from fcam_engine.results import Notice

OPTIONS = (
    "label_column",
    "intervals",
    *(name for name in ReadOptions.model_fields if name.startswith("events_")),
)
"""Those that bear on a log."""


def read_trials(
    paths: Iterable[str | PathLike[str]], options: ReadOptions, clock: Clock
) -> tuple[list[Event], list[Notice]]:
    """The trials on the clock of the recording's file, and what was guessed. Raises InputError."""
    files = [Source(*file) for file in named_files(paths)]
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        warnings.catch_warnings(action="ignore"),
    ):
        context = Context(options, NO_LIMITS, Path(scratch))
        logs = [
            log
            for source in bundle.unpack(files, context, pointer="/events")
            for log in companions.read_events_file(source, clock.frames.size, context)
        ]
        return on_file_clock(logs, None, clock, context), context.report.warnings
