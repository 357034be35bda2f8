"""From an upload on disk to an inspection, or to a stored batch."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fcam_engine import Groups, InputError
from fcam_engine.results import Step
from fcam_io.intake.json_traces import split_json
from fcam_io.intake.messages import Prepared, Task
from fcam_io.labels import timeline
from fcam_io.readers.context import Limits, Source
from fcam_io.schemas.batches import BatchFields, BatchOptions, BatchRequest, Inspection
from fcam_service import limits
from fcam_service.batches.upload import Upload
from fcam_service.json_body import parse_model
from fcam_service.tickets import make_ticket
from fcam_store.config import GIB, MIB, Config
from fcam_store.payloads import JobInput
from fcam_store.store import Store
from fcam_store.submission import Ticket, submit_batch

_PARTS = ("file", "events", "options")
_OF_EVERY_TRACE = ("dropped_frames", "uneven_timestamps", "empty_rows")
_LONGEST_NAME = 500


@dataclass(frozen=True)
class Order:
    """A validated request, and the task of reading its traces."""

    asked: BatchFields
    task: Task


@contextmanager
def pointing_into(upload: Upload) -> Iterator[None]:
    """Readers point at `/file` or at a field. Where that is depends on the request's form."""
    try:
        yield
    except InputError as error:
        pointer, first = error.pointer, error.pointer.lstrip("/").partition("/")[0]
        if upload.json is not None and first == "file":
            pointer = "/traces"
        elif upload.json is None and first and first not in _PARTS:
            pointer = f"/options{pointer}"
        raise InputError(pointer, error.detail) from None


def take_order(upload: Upload, config: Config, *, stage: bool) -> Order:
    asked: BatchFields
    rows = None
    if upload.json is None:
        text = (upload.options.read_bytes().strip() if upload.options else b"") or b"{}"
        asked, files = parse_model(text, BatchOptions, config, "/options"), upload.files
    else:
        text, rows = split_json(upload.json, config.max_neurons)
        asked, files = parse_model(text, BatchRequest, config), [Source("", upload.json)]
        if not rows.get("traces"):
            raise InputError(
                "/traces", "There are no traces. Give a list of values for each neuron."
            )
    limits.check_iterations(config, asked)
    options = upload.folder / "options.json"
    options.write_bytes(text)
    n_bytes = sum(path.stat().st_size for path in upload.folder.iterdir())
    task = Task(
        folder=upload.folder,
        options=options,
        files=files,
        events=upload.events,
        json_rows=rows,
        stage=stage,
        limits=Limits(config.max_unpacked_bytes, config.max_frames, config.max_neurons),
        # A small file that takes long, or takes gigabytes, is a damaged one.
        timeout_s=min(config.read_timeout_s, 30 + 2 * n_bytes / MIB),
        memory_bytes=2 * GIB + min(2 * config.max_unpacked_bytes, 100 * n_bytes),
    )
    return Order(asked, task)


def ticket_for(order: Order, config: Config, owner: str, key: str | None) -> Ticket:
    ticket = make_ticket(config, owner, order.asked, key, *(_marks(order.task) if key else ()))
    if ticket.name is None and order.task.json_rows is None:
        return replace(ticket, name=_default_name(order.task.files))
    return ticket


def inspection_of(order: Order, prepared: Prepared, config: Config) -> Inspection:
    reading = prepared.reading
    spans = timeline(_groups(order, prepared, config), reading.frame_rate_hz, reading.start_s)
    return Inspection(
        **dict(reading), names=prepared.names, epochs=spans.epochs, preview=prepared.preview
    )


def store_batch(store: Store, ticket: Ticket, order: Order, prepared: Prepared) -> str:
    reading, groups = prepared.reading, _groups(order, prepared, store.config)
    steps = [Step("reading", " ".join(reading.notes))]
    warnings = [warning for warning in reading.warnings if warning.code in _OF_EVERY_TRACE]

    def neurons() -> Iterator[tuple[str, JobInput]]:
        with order.task.traces_path.open("rb") as staged:
            for name, has_neuropil in zip(prepared.names, prepared.has_neuropil, strict=True):
                job = JobInput(
                    trace=np.load(staged),
                    neuropil=np.load(staged) if has_neuropil else None,
                    frame_rate_hz=reading.frame_rate_hz,
                    start_s=reading.start_s,
                    groups=groups,
                    settings=order.asked,
                    steps=steps,
                    warnings=warnings,
                )
                yield name, job

    return submit_batch(store, ticket, neurons(), reading.model_dump)


def _groups(order: Order, prepared: Prepared, config: Config) -> Groups:
    groups = Groups(tuple(prepared.reading.groups), np.load(order.task.codes_path))
    asked = order.asked
    source = (
        "/events"
        if order.task.events
        else "/epochs"
        if asked.epochs
        else "/groups"
        if asked.groups
        else "/file"
    )
    limits.check_group_count(config, groups, source)
    return groups


def _marks(task: Task) -> Iterator[bytes]:
    """What tells this upload from another, beside its fields."""
    for key, spans in sorted((task.json_rows or {}).items()):
        with task.files[0].path.open("rb") as body:
            yield key.encode()
            for start, end in spans:
                body.seek(start)
                yield hashlib.sha256(body.read(end - start).translate(None, b" \t\r\n")).digest()
    if task.json_rows is None:
        for source in task.files:
            yield from (source.name.encode(), _digest(source.path))
        yield b"" if task.events is None else _digest(task.events.path)


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def _default_name(files: list[Source]) -> str:
    path = files[0].given_path
    return (path.name if len(files) == 1 or not path.parts else path.parts[0])[:_LONGEST_NAME]
