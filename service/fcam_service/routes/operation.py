"""Routes for operators and their monitors."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from fcam.schemas.jobs import Answer
from fcam_engine.version import __version__
from fcam_service.http.dependencies import TheStore, authenticated
from fcam_service.http.problems import Refusal, problems
from fcam_service.metrics import StoreCollector
from fcam_store.space import has_room
from fcam_store.store import UNAVAILABLE
from fcam_store.workers import live_workers

router = APIRouter(tags=["Operation"])


class Health(Answer):
    status: Literal["ok"]
    version: str


class Readiness(Answer):
    status: Literal["ready"]
    workers: int
    slots: int
    """How many jobs can run at once."""
    compiling: bool
    """A worker is compiling the sampler, once after installing. Its jobs start after that."""


@router.get("/healthz")
async def get_health() -> Health:
    """The process lives."""
    return Health(status="ok", version=__version__)


@router.get("/readyz", responses=problems(503))
def get_readiness(store: TheStore) -> Readiness:
    """Database, broker and a worker answer, and the disk has room. A 503 says what fails."""
    try:
        workers = live_workers(store)
        faults = [] if workers else ["No worker is running."]
        if not has_room(store):
            faults.append("The database's disk is full. Delete jobs or batches, or make room.")
    except UNAVAILABLE:
        faults = ["The database does not answer."]
    if not store.queue.answers():
        faults.append("The broker does not answer.")
    if faults:
        raise Refusal(503, "not_ready", " ".join(faults), headers={"Retry-After": "2"})
    return Readiness(
        status="ready",
        workers=len(workers),
        slots=sum(worker.slots for worker in workers),
        compiling=any(worker.compiling for worker in workers),
    )


@router.get(
    "/metrics",
    dependencies=[authenticated],
    response_class=PlainTextResponse,
    responses=problems(401, 503),
)
def get_metrics(store: TheStore) -> Response:
    """The whole deployment's figures, in Prometheus's text format."""
    return Response(generate_latest(StoreCollector(store)), media_type=CONTENT_TYPE_PLAIN_0_0_4)
