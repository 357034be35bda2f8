"""What a worker does beside its jobs. Every worker does all of it, so none is special."""

import logging
import threading
from collections.abc import Callable

from fcam_store import leases, removal
from fcam_store.store import UNAVAILABLE, Store, cause_of
from fcam_worker.samplers import SamplerPool

DAY_S = 24 * 3600

log = logging.getLogger(__name__)


def repeat(chore: Callable[[], object], pause_s: float, stopping: threading.Event) -> None:
    """Do a chore now and after every pause. No error ends the loop."""
    while not stopping.is_set():
        try:
            chore()
        except UNAVAILABLE as error:
            log.warning("The database is unavailable.", extra={"cause": cause_of(error)})
        except Exception:
            log.exception("A chore failed, and will be tried again.")
        stopping.wait(pause_s)


class Reconciler:
    """Makes the queue agree with the database again, after a worker or a message was lost."""

    def __init__(self, store: Store, pool: SamplerPool) -> None:
        self._store = store
        self._pool = pool
        self._in_touch = True

    def __call__(self) -> None:
        # After an outage every lease looks dead, so their holders get one round to renew them.
        was_in_touch, self._in_touch = self._in_touch, False
        if was_in_touch:
            self._recover_expired()
        if free_slots := self._pool.free_slots:
            self._store.queue.publish(leases.next_queued(self._store, free_slots))
        self._in_touch = True

    def _recover_expired(self) -> None:
        retried, failed = leases.recover_expired(self._store)
        for job_id in retried:
            log.warning("Job queued again: its worker fell silent.", extra={"job_id": job_id})
        for job_id in failed:
            log.error("Job failed.", extra={"job_id": job_id, "code": leases.WORKER_LOST.code})


def sweep(store: Store) -> None:
    removal.delete_orphans(store)
    days = store.config.retention_days
    if days and (count := removal.delete_expired(store, days * DAY_S)):
        log.info("Deleted old jobs and batches.", extra={"count": count})


def sweep_pause_s(store: Store) -> float:
    days = store.config.retention_days
    return min(max(days * DAY_S / 10, 0.5), 3600) if days else 3600
