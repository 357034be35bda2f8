"""What a worker does beside its jobs. Every worker does all of it, so none is special."""

import logging
import threading
import time
from collections.abc import Callable

from fcam_store import job_counts, leases, removal, sharing, space, studies
from fcam_store.end_of_job import end_finished_batches
from fcam_store.store import UNAVAILABLE, Store, cause_of
from fcam_worker.heartbeat import Heartbeat

DAY_S = 24 * 3600

log = logging.getLogger(__name__)


def repeat(
    chore: Callable[[], object], pause_s: Callable[[], float], stopping: threading.Event
) -> None:
    """Do a chore now and after every pause. No error ends the loop."""
    while not stopping.is_set():
        try:
            chore()
        except UNAVAILABLE as error:
            log.warning("The database is unavailable.", extra={"cause": cause_of(error)})
        except Exception:
            log.exception("A chore failed, and will be tried again.")
        stopping.wait(pause_s())


class Reconciler:
    """Makes the queue agree with the database again, after a worker or a message was lost."""

    def __init__(self, store: Store, heartbeat: Heartbeat, idle_slots: Callable[[], int]) -> None:
        self._store = store
        self._idle_slots = idle_slots
        self._heartbeat = heartbeat
        self._in_touch_at: float | None = time.time()

    def __call__(self) -> None:
        # After an outage or a sleep every lease looks dead. Their holders get a round to renew.
        in_touch_at, self._in_touch_at = self._in_touch_at, None
        if in_touch_at and time.time() - in_touch_at < self._store.config.lease_s / 2:
            self._recover_expired()
        end_finished_batches(self._store)
        sharing.release_surveyed(self._store)
        if idle_slots := self._idle_slots():
            self._store.queue.publish(leases.next_queued(self._store, idle_slots))
        self._in_touch_at = time.time()

    def _recover_expired(self) -> None:
        own = [held.claim.lease for held in self._heartbeat.held]
        retried, failed = leases.recover_expired(self._store, own)
        for job_id in retried:
            log.warning("Job queued again: its worker fell silent.", extra={"job_id": job_id})
        for job_id in failed:
            log.error("Job failed.", extra={"job_id": job_id, "code": leases.WORKER_LOST.code})


def compact(store: Store) -> None:
    job_counts.fold(store)
    space.give_back(store)


def sweep(store: Store) -> None:
    removal.delete_orphans(store)
    days = store.config.retention_days
    studies.delete_stale(store, days and days * DAY_S)
    if days and (count := removal.delete_expired(store, days * DAY_S)):
        log.info("Deleted old jobs and batches.", extra={"count": count})


def sweep_pause_s(store: Store) -> float:
    days = store.config.retention_days
    return min(max(days * DAY_S / 10, 0.5), 3600) if days else 3600
