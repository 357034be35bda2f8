"""Answering with a batch's status. That names every skipped neuron, so it can be megabytes long."""

from fastapi import Response
from starlette.concurrency import run_in_threadpool

from fcam.schemas.batches import Batch
from fcam_service.http.children import RequestChildren
from fcam_service.http.isolation import SMALL_JSON_BYTES, Sliced
from fcam_service.http.waiting import Patience
from fcam_store import batches
from fcam_store.batches import BatchRecord
from fcam_store.states import ENDED
from fcam_store.store import Store

LINKED = (
    "cancel",
    "summary",
    "raster",
    "export",
    "action-potentials",
    "calibration",
    "trials",
    "responses",
    "ensembles",
)


def describe(batch: BatchRecord) -> Batch:
    path = _path(batch)
    links = {"self": path, "jobs": f"/v1/jobs?batch_id={batch.id}"}
    links |= {name.replace("-", "_"): f"{path}/{name}" for name in LINKED}
    counts = batch.counts | {"total": sum(batch.counts.values())}
    return Batch.model_validate(batch.intake | vars(batch) | {"counts": counts, "links": links})


async def status_of(
    children: RequestChildren,
    owner: str,
    batch_id: str,
    wait: Patience | None = None,
    *,
    new: bool = False,
) -> Response:
    """A `Batch`, once it has ended or the caller's wait is over. A `new` one gets its 202."""
    store = children.store
    batch = await run_in_threadpool(batches.get_batch, store, owner, batch_id)
    if wait and wait.seconds and batch.status not in ENDED:
        await wait.until_ended(batch_id)
        batch = await run_in_threadpool(batches.get_batch, store, owner, batch_id)
    if len(str(batch.intake)) <= SMALL_JSON_BYTES:
        body = await run_in_threadpool(_as_json, store, batch)
    else:
        body = await children.run(_as_json, batch)
    headers = (wait.headers if wait else {}) | ({"Location": _path(batch)} if new else {})
    return Sliced(Response(body, 202 if new else 200, headers, "application/json"))


def _path(batch: BatchRecord) -> str:
    return f"/v1/batches/{batch.id}"


def _as_json(_: Store, batch: BatchRecord) -> bytes:
    return describe(batch).model_dump_json(by_alias=True).encode()
