"""Downloading a batch's results."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import FileResponse
from starlette.concurrency import run_in_threadpool
from starlette.types import Receive, Scope, Send

from fcam_engine import InputError
from fcam_io.exports.contents import Contents
from fcam_io.exports.matlab import write_matlab
from fcam_io.exports.npz import write_npz
from fcam_io.exports.spreadsheet import write_rates, write_spikes
from fcam_io.schemas.states import ENDED
from fcam_service.batches.scratch import make_scratch, remove_scratch
from fcam_service.batches.summary import StoredExperiment
from fcam_service.dependencies import TheStore
from fcam_service.problems import Refusal, problems
from fcam_service.routes.batches import OwnedBatch
from fcam_store.batches import BatchRecord

router = APIRouter(prefix="/v1/batches", tags=["Batches"])

Format = Literal["csv", "npz", "mat", "matlab", "nwb"]
Table = Literal["rates", "spikes"]

_CSV, _BINARY = "text/csv", "application/octet-stream"
_FILE = {"description": "The file.", "content": {_CSV: {}, _BINARY: {}}}


class _Download(FileResponse):
    """Removes its folder once the answer is sent, or the caller has gone."""

    chunk_size = 2**20

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            await run_in_threadpool(remove_scratch, Path(self.path).parent)


@router.get(
    "/{id}/export",
    response_class=_Download,
    status_code=200,
    responses={200: _FILE} | problems(404, 409, 507),
)
def export_batch(
    batch: OwnedBatch,
    store: TheStore,
    format: Annotated[Format, Query(description="`matlab` is another name for `mat`.")] = "csv",
    table: Annotated[
        Table, Query(description="For csv: a row for each neuron and group, or for each spike.")
    ] = "rates",
    dense: Annotated[
        bool, Query(description="For the others: include the arrays with a value for each frame.")
    ] = True,
) -> _Download:
    """The results of a batch that has ended, as one file."""
    _check_ended(batch)
    write = _writer(format, table)
    folder = make_scratch(store.config)
    try:
        write(Contents(StoredExperiment(store, batch), dense), folder / "export")
    except BaseException:
        remove_scratch(folder)
        raise
    stem = (
        re.sub(r"[^\w-]+", "_", re.sub(r"\.\w{1,5}$", "", batch.name or ""))[:80].strip("_-")
        or batch.id
    )
    if format == "csv":
        return _Download(folder / "export", filename=f"{stem}_{table}.csv", media_type=_CSV)
    # Naming an encoding keeps the gzip middleware from spending minutes on gigabytes of noise.
    headers = {"Content-Encoding": "identity"}
    return _Download(
        folder / "export", headers=headers, filename=f"{stem}_fcam.{format[:3]}", media_type=_BINARY
    )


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


def _writer(format: Format, table: Table) -> Callable[[Contents, Path], None]:
    match format:
        case "csv":
            return write_rates if table == "rates" else write_spikes
        case "npz":
            return write_npz
        case "mat" | "matlab":
            return write_matlab
    try:
        from fcam_io.exports.nwb import write_nwb
    except ImportError:
        raise InputError(
            "/format",
            "This service lacks pynwb. Ask the operator to run `pip install pynwb`, or choose npz "
            "or mat.",
        ) from None
    return write_nwb
