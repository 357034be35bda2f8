"""From an upload on disk to an inspection, or to a stored batch."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from fcam.fits.recording_inputs import inputs_of
from fcam.recordings.intake import ready
from fcam.recordings.intake.changes import trials_in
from fcam.recordings.intake.json_traces import split_json
from fcam.recordings.intake.messages import Prepared, Task
from fcam.recordings.readers.context import Limits, Source
from fcam.schemas.batches import BatchFields, BatchOptions, BatchRequest
from fcam.schemas.inspection import Inspection
from fcam_engine import InputError
from fcam_engine.responses.options import Schedule
from fcam_service import limits
from fcam_service.batches.upload import Upload
from fcam_service.job_intake import schedule_to_keep
from fcam_service.json_parsing import parse_model
from fcam_service.submission_details import submission_details
from fcam_store.config import Config
from fcam_store.store import Store
from fcam_store.submission import SubmissionDetails, submit_batch

_PARTS = ("file", "events", "options")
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
    task = Task(
        folder=upload.folder,
        options=options,
        files=files,
        events=upload.events,
        json_rows=rows,
        stage=stage,
        limits=Limits(config.max_unpacked_bytes, config.max_frames, config.max_neurons),
    )
    return Order(asked, task)


def details_for(order: Order, config: Config, owner: str, key: str | None) -> SubmissionDetails:
    details = submission_details(
        config, owner, order.asked, key, *(_marks(order.task) if key else ())
    )
    if details.name is None and order.task.json_rows is None:
        return replace(details, name=_default_name(order.task.files))
    return details


def inspection_of(order: Order, prepared: Prepared, config: Config) -> Inspection:
    return ready.inspection_of(_opened(order, prepared, config), prepared)


def store_batch(store: Store, details: SubmissionDetails, order: Order, prepared: Prepared) -> str:
    return store_recording(store, details, _opened(order, prepared, store.config))


def store_recording(
    store: Store, details: SubmissionDetails, recording: ready.ReadyRecording
) -> str:
    intake = recording.reading.model_dump
    return submit_batch(store, details, inputs_of(recording), intake, schedule_in(recording))


def schedule_in(recording: ready.ReadyRecording) -> Schedule | None:
    return schedule_to_keep(trials_in(recording), recording.trials is not None, recording.settings)


def _opened(order: Order, prepared: Prepared, config: Config) -> ready.ReadyRecording:
    recording = ready.open_staged(order.task, prepared, order.asked)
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
    limits.check_group_count(config, recording.groups, source)
    return recording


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
