"""The files of one upload, packed or not, as one recording and perhaps a table of events."""

from dataclasses import replace

import numpy as np

from fcam_engine import InputError
from fcam_io import suite2p_folder
from fcam_io.readers import archive, suite2p
from fcam_io.readers.context import Context, Source
from fcam_io.readers.formats import check_workbook, kind_of, read_file, reading
from fcam_io.readers.npy import load_npy
from fcam_io.readers.recording import Recording, listed, quoted
from fcam_io.readers.tables import workbook
from fcam_io.readers.tables.events import EventTable, holds_events, read_events
from fcam_io.readers.tables.sheet import Sheet
from fcam_io.readers.tables.text import text_sheet

MAX_NESTING = 2

_NOT_DATA = (
    "readme",
    "license",
    "changes",
    ".md",
    ".json",
    ".log",
    ".png",
    ".pdf",
    ".yaml",
    ".yml",
)


def unpack(sources: list[Source], context: Context, depth: int = 0) -> list[Source]:
    """Replace each archive by the files in it that matter."""
    unpacked = []
    for source in sources:
        with reading(source):
            kind = kind_of(source)
            members = archive.members_of(source) if kind in ("zip", "npz") else []
            # A zip of F.npy and Fneu.npy cannot be told from an npz, but its ops.npy can.
            if kind not in ("zip", "gzip") and "ops.npy" not in members:
                unpacked.append(source)
                continue
            if depth == MAX_NESTING:
                raise InputError(
                    "/file", f"Archives are nested over {MAX_NESTING} deep. Unpack them first."
                )
            if kind == "gzip":
                inner = [archive.gunzip(source, context)]
            else:
                inner = archive.unzip(source, worth_reading(members), context)
            if not inner:
                raise InputError("/file", "The zip holds no data. Pack the traces again.")
        unpacked += unpack(inner, context, depth + 1)
    return unpacked


def worth_reading(names: list[str]) -> list[str]:
    """Of a suite2p folder, the traces and events. Of other files, all but notes and pictures."""
    if of_suite2p := suite2p_folder.wanted(names):
        events = [name for name in names if name.lower().endswith(("events.tsv", "events.csv"))]
        return of_suite2p + events
    return [name for name in names if len(names) == 1 or not _is_not_data(name)]


def split_off_events(sources: list[Source], context: Context) -> tuple[list[Source], list[Source]]:
    """The files of traces, and the tables of events that came among them."""
    events = []
    for source in sources if len(sources) > 1 else ():
        with reading(source):
            if kind_of(source) == "text" and holds_events(text_sheet(source.path, context)):
                events.append(source)
    return [source for source in sources if source not in events], events


def read_files(sources: list[Source], context: Context) -> Recording:
    if not sources:
        raise InputError("/file", "None of the files holds traces. Send the traces too.")
    if suite2p_folder.wanted([source.name for source in sources]) and all(
        map(suite2p.is_part, sources)
    ):
        arrays = {}
        for source in sources:
            with reading(source):
                arrays[source] = load_npy(source.path, context)
        return suite2p.read_parts(arrays, context)
    recordings = {}
    for source in sources:
        with reading(source):
            if source.given_path.name.lower() in suite2p.NOT_TRACES:
                raise InputError(
                    "/file", "This file of suite2p's is not the cells' traces. Send F.npy too."
                )
            recordings[source] = read_file(source, context)
    folders = {source.given_path.parent: recording for source, recording in recordings.items()}
    if len(folders) == len(sources) and all(r.format == "suite2p" for r in folders.values()):
        return suite2p.join_planes(folders)
    return recordings[sources[0]] if len(sources) == 1 else _side_by_side(recordings, context)


def read_events_file(source: Source, context: Context) -> EventTable:
    with reading(source, "/events"):
        return read_events(_events_sheet(source, context), context)


def _events_sheet(source: Source, context: Context) -> Sheet:
    match kind_of(source):
        case "gzip":
            return text_sheet(archive.gunzip(source, context).path, context)
        case "text":
            return text_sheet(source.path, context)
        case "workbook":
            check_workbook(source, context)
            sheets = [
                workbook.as_sheet(sheet) for sheet in workbook.sheets_of(source.path).values()
            ]
            found = [sheet for sheet in sheets if len(sheets) == 1 or holds_events(sheet)]
            if len(found) == 1:
                return found[0]
            raise InputError(
                "/events", f"{len(found)} sheets list events. Send a workbook with exactly one."
            )
    raise InputError("/events", "It is not a table. Save the events as TSV, CSV or xlsx.")


def _is_not_data(name: str) -> bool:
    last = name.replace("\\", "/").rpartition("/")[2].lower()
    return (
        archive.is_clutter(name) or last.startswith(_NOT_DATA[:3]) or last.endswith(_NOT_DATA[3:])
    )


def _side_by_side(recordings: dict[Source, Recording], context: Context) -> Recording:
    """Several files are more neurons of one recording, if they agree on its frames."""
    (first_source, first), *others = recordings.items()
    for source, other in others:
        if difference := _difference(first, other):
            raise InputError(
                "/file",
                f"{quoted(first_source.name)} and {quoted(source.name)} differ in {difference}, so "
                "they are not one recording. Send each as a batch of its own.",
            )
    context.report.warn(
        "files_combined",
        f"{listed(source.name for source in recordings)} were read as different neurons of one "
        "recording. If they are separate recordings, send each as a batch of its own.",
    )
    neurons = [
        replace(
            neuron,
            name=str(source.given_path.with_suffix(""))
            + (f"/{neuron.name}" if len(part.neurons) > 1 else ""),
        )
        for source, part in recordings.items()
        for neuron in part.neurons
    ]
    return replace(first, neurons=neurons)


def _difference(first: Recording, other: Recording) -> str | None:
    if first.n_samples != other.n_samples:
        return f"their number of frames ({first.n_samples} and {other.n_samples})"
    times = [np.empty(0) if r.stamps is None else r.stamps.values for r in (first, other)]
    if (first.frame_rate_hz, first.start_s) != (
        other.frame_rate_hz,
        other.start_s,
    ) or not np.array_equal(times[0], times[1]):
        return "their times"
    labels = [r.labels and (r.labels.labels, r.labels.codes.tobytes()) for r in (first, other)]
    return "their labels" if labels[0] != labels[1] or first.events != other.events else None
