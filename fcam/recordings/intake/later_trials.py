"""Trials from a log, for a recording that has been read already."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fcam.recordings.intake.alignment import on_file_clock, with_ends
from fcam.recordings.intake.own_files import on_this_machine, sources_of
from fcam.recordings.readers import bundle, companions
from fcam.recordings.readers.context import Context, Source
from fcam.recordings.readers.placement import Placement
from fcam.schemas.read_options import ReadOptions
from fcam_engine.clock import Clock
from fcam_engine.results import Notice

OPTIONS = (
    "label_column",
    "intervals",
    *(name for name in ReadOptions.model_fields if name.startswith("events_")),
)
"""Those that bear on a log."""


def read_trials(
    paths: Iterable[Path], options: ReadOptions, clock: Clock
) -> tuple[list[dict[str, Any]], list[Notice]]:
    """The trials as a request gives them, and what was guessed. Raises InputError."""
    with on_this_machine(options) as context:
        return trials_in(sources_of(paths), context, clock)


def trials_in(
    files: list[Source], context: Context, clock: Clock
) -> tuple[list[dict[str, Any]], list[Notice]]:
    logs = [
        log
        for source in bundle.unpack(files, context, pointer="/events")
        for log in companions.read_events_file(source, clock.n_frames, context)
    ]
    times, labels = on_file_clock(logs, None, Placement.on(clock), context)
    times = with_ends(times, clock, context)
    trials = [
        {"start_s": start, "stop_s": None if math.isnan(stop) else stop, "label": label}
        for (start, stop), label in zip(times.tolist(), labels, strict=True)
    ]
    return trials, context.report.warnings
