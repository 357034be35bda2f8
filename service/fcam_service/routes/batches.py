"""Following a batch, reading the experiment's answer, and removing it."""

from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Response
from starlette.concurrency import run_in_threadpool

from fcam.experiment.action_potentials import action_potentials
from fcam.experiment.choice import chosen
from fcam.experiment.summary import raster, summarise
from fcam.schemas.batches import Batch, BatchActionPotentials, BatchPage, BatchSummary, Raster
from fcam.schemas.calibration import BatchCalibration
from fcam_service.http.children import Children
from fcam_service.http.dependencies import Owner, Search, TheStore
from fcam_service.http.isolation import SMALL_JSON_BYTES, in_child, in_child_unless
from fcam_service.http.problems import problems
from fcam_service.http.waiting import Wait
from fcam_service.intake import calibrations
from fcam_service.routes.batch_status import describe, status_of
from fcam_service.routes.results import Fdr, Group
from fcam_store import batches, removal
from fcam_store.batches import BatchRecord
from fcam_store.sizes import batch_page_bytes
from fcam_store.store import Store
from fcam_store.stored import StoredBatch

router = APIRouter(prefix="/v1/batches", tags=["Batches"])


def _owned_batch(store: TheStore, owner: Owner, id: Annotated[str, Path()]) -> BatchRecord:
    return batches.get_batch(store, owner, id)


OwnedBatch = Annotated[BatchRecord, Depends(_owned_batch)]
Offset = Annotated[int, Query(ge=0, le=10**9, description="The number of neurons to pass over.")]
Limit = Annotated[
    int | None, Query(ge=0, le=10**9, description="The most neurons to list. Default: all.")
]


def _is_short(store: Store, owner: str, limit: int, cursor: str | None, search: str | None) -> bool:
    after = int(cursor) if cursor else None
    return batch_page_bytes(store, owner, after, limit + 1, search) <= SMALL_JSON_BYTES


@router.get("")
@router.get("/", include_in_schema=False)
@in_child_unless(_is_short)
def list_batches(
    store: TheStore,
    owner: Owner,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    cursor: Annotated[
        str | None, Query(pattern=r"^[0-9]{1,18}$", description="The last page's `next_cursor`.")
    ] = None,
    search: Search = None,
) -> BatchPage:
    """Your batches, newest first."""
    found = batches.list_batches(
        store, owner, after=int(cursor) if cursor else None, limit=limit + 1, search=search
    )
    return BatchPage(
        items=[describe(batch) for batch in found[:limit]],
        next_cursor=str(found[limit - 1].seq) if len(found) > limit else None,
    )


@router.get("/{id}", response_model=Batch, responses=problems(404))
async def get_batch(
    id: Annotated[str, Path()], owner: Owner, wait: Wait, children: Children
) -> Response:
    """The batch's status and progress, and how its recording was read."""
    return await status_of(children, owner, id, wait)


@router.post("/{id}/cancel", response_model=Batch, responses=problems(404))
async def cancel_batch(
    batch: OwnedBatch, store: TheStore, owner: Owner, children: Children
) -> Response:
    """Stop the jobs that have not ended. Results that exist are kept."""
    await run_in_threadpool(removal.cancel_batch, store, batch.id)
    return await status_of(children, owner, batch.id)


@router.delete("/{id}", status_code=204, response_class=Response, responses=problems(404))
def delete_batch(batch: OwnedBatch, store: TheStore) -> None:
    """Delete the batch with its jobs, traces and results, stopping it if need be."""
    removal.delete_batch(store, batch.id)


@router.get("/{id}/summary", responses=problems(404, 409))
@in_child
def get_batch_summary(
    batch: OwnedBatch,
    store: TheStore,
    offset: Offset = 0,
    limit: Limit = None,
    coclustering: Annotated[
        bool, Query(description="False leaves out the groups x groups matrix.")
    ] = True,
) -> BatchSummary:
    """The neuron x group table, and how the stimuli cluster. Readable while the batch runs."""
    return summarise(chosen(StoredBatch(store, batch)), offset, limit, coclustering=coclustering)


@router.get("/{id}/raster", responses=problems(404, 409))
@in_child
def get_batch_raster(
    batch: OwnedBatch, store: TheStore, fdr: Fdr = None, offset: Offset = 0, limit: Limit = None
) -> Raster:
    """Each neuron's called frames, with the stimuli. It can be read while the batch runs."""
    return raster(chosen(StoredBatch(store, batch)), fdr, offset, limit)


@router.get("/{id}/action-potentials", responses=problems(404, 409))
@in_child
def get_batch_action_potentials(
    batch: OwnedBatch,
    store: TheStore,
    fdr: Fdr = None,
    group: Group = None,
    offset: Offset = 0,
    limit: Limit = None,
) -> BatchActionPotentials:
    """Each neuron's action potentials. They can be read while the batch runs."""
    return action_potentials(chosen(StoredBatch(store, batch)), fdr, group, offset, limit)


@router.get("/{id}/calibration", responses=problems(404, 409))
@in_child
def get_batch_calibration(batch: OwnedBatch, store: TheStore) -> BatchCalibration:
    """What was learnt of each neuron. Send it as the `calibration` of another recording of them."""
    return calibrations.of_batch(store, batch)
