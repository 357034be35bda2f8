"""Downloading a batch's results."""

import re
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import FileResponse
from pydantic import ConfigDict

from fcam import saved
from fcam.exports.writing import write_export
from fcam.schemas.exports import ExportOptions, ExportRequest
from fcam.schemas.states import ENDED
from fcam_service.http.dependencies import TheStore
from fcam_service.http.isolation import in_child
from fcam_service.http.json_body import JsonBody, body_schema
from fcam_service.http.json_parsing import parse_model
from fcam_service.http.problems import Refusal, problems
from fcam_service.http.scratch import Scratch
from fcam_service.intake.behaviour import check_limits
from fcam_service.routes.batches import OwnedBatch
from fcam_service.routes.responses import within_limits
from fcam_store.batches import BatchRecord
from fcam_store.store import Store
from fcam_store.stored import StoredBatch

router = APIRouter(prefix="/v1/batches", tags=["Batches"])

_TEXTS = {"csv": "text/csv", "json": "application/json", "html": "text/html"}
_BINARY = "application/octet-stream"
_FILE = {"description": "The file.", "content": {kind: {} for kind in (*_TEXTS.values(), _BINARY)}}
_RESPONSES = {200: _FILE} | problems(404, 409, 507)
_BODY = {"required": True, "content": {"application/json": {"schema": body_schema(ExportRequest)}}}


class ExportQuery(ExportOptions):
    """A span is its name twice, as in `window_s=0&window_s=2`, and so is a list."""

    model_config = ConfigDict(extra="ignore")

    neurons: list[str] | None = None
    """Only the neurons with these names."""
    exclude: list[str] | None = None
    """Not the neurons with these names."""
    exclude_warnings: list[str] | None = None
    """Not the neurons with one of these warnings, or with `any`."""
    window_s: list[float] | None = None  # type: ignore[assignment]
    """Start and stop of the response, in seconds from the onset."""
    baseline_s: list[float] | None = None  # type: ignore[assignment]
    """Start and stop of the baseline."""
    bin_s: float | None = None
    """The width of the time courses' bins."""


class _Download(FileResponse):
    chunk_size = 2**20


@router.get("/{id}/export", response_class=_Download, status_code=200, responses=_RESPONSES)
@in_child
def export_batch(
    batch: OwnedBatch, store: TheStore, folder: Scratch, query: Annotated[ExportQuery, Query()]
) -> _Download:
    """The results of a batch that has ended, as one file."""
    given = query.model_dump_json(exclude_none=True).encode()
    return _export(store, batch, parse_model(given, ExportRequest, store.config), folder)


@router.post(
    "/{id}/export",
    response_class=_Download,
    status_code=200,
    responses=_RESPONSES | problems(413),
    openapi_extra={"requestBody": _BODY},
)
@in_child
def export_batch_with_trials(
    batch: OwnedBatch, store: TheStore, folder: Scratch, body: JsonBody
) -> _Download:
    """The same, with the options as JSON, which can also hold other trials. Nothing is stored."""
    return _export(store, batch, body.parse(ExportRequest, store.config), folder)


@router.get("/{id}/analysis", response_class=_Download, status_code=200, responses=_RESPONSES)
@in_child
def save_batch(batch: OwnedBatch, store: TheStore, folder: Scratch) -> _Download:
    """The recording and every fit of a batch that has ended. Unzipped, `fcam.load` opens it."""
    _check_ended(batch)
    experiment = StoredBatch(store, batch)
    saved.write_saved(experiment, experiment.to_recording(), folder / saved.FOLDER)
    saved.write_zip(folder / saved.FOLDER, folder / "zip")
    name, headers = f"{_stem(batch)}_analysis.zip", {"Content-Encoding": "identity"}
    return _Download(folder / "zip", headers=headers, filename=name, media_type=_BINARY)


def _export(store: Store, batch: BatchRecord, options: ExportRequest, folder: Path) -> _Download:
    _check_ended(batch)
    experiment = StoredBatch(store, batch)
    within_limits(store, experiment, options)
    if options.tuning:
        check_limits(options.tuning, store.config)
    write_export(experiment, options, folder / "export")
    ending = "mat" if options.format == "matlab" else options.format
    name = f"{_stem(batch)}_{options.table if ending in ('csv', 'json') else 'fcam'}.{ending}"
    # Naming an encoding keeps the gzip middleware from spending minutes on gigabytes of noise.
    headers = {} if ending in _TEXTS else {"Content-Encoding": "identity"}
    return _Download(
        folder / "export", headers=headers, filename=name, media_type=_TEXTS.get(ending, _BINARY)
    )


def _stem(batch: BatchRecord) -> str:
    name = re.sub(r"\.\w{1,5}$", "", batch.name or "")
    return re.sub(r"[^\w-]+", "_", name)[:80].strip("_-") or batch.id


def _check_ended(batch: BatchRecord) -> None:
    if batch.status not in ENDED:
        raise Refusal(
            409,
            "not_finished",
            f"The batch is {batch.status}. Wait for it with GET /v1/batches/{batch.id} and the "
            "header `Prefer: wait=60`, or read its /summary so far.",
        )
    if not batch.counts.get("succeeded"):
        raise Refusal(
            409, "no_results", "No job of this batch has a result. Its /summary gives the reasons."
        )
