"""A running worker: Celery's threads pool, the sampling processes, and the chores."""

import logging
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial

from celery.bootsteps import CLOSE
from celery.concurrency.thread import TaskPool

from fcam_store import leases, workers
from fcam_store.queue import RUN_JOB, Queue
from fcam_store.store import UNAVAILABLE, Store, cause_of
from fcam_store.workers import LiveWorker
from fcam_worker.attempt import Attempt
from fcam_worker.chores import Reconciler, repeat, sweep, sweep_pause_s
from fcam_worker.delivery import deliver_due
from fcam_worker.samplers import SamplerPool

HAND_BACK_S = 5
WEBHOOK_SENDERS = 2
WEBHOOK_PAUSE_S = 0.25

log = logging.getLogger(__name__)


class _ThreadsPool(TaskPool):  # type: ignore[misc]
    """Celery's threads look a task up in their current app, and ours is no global one."""

    def on_start(self) -> None:
        self.executor = ThreadPoolExecutor(self.limit, "slot", initializer=self.app.set_current)


class Worker:
    def __init__(self, store: Store, pool: SamplerPool) -> None:
        self._id = uuid.uuid4().hex
        self._store = store
        self._pool = pool
        self._stopping = threading.Event()
        self._awake: set[threading.Thread] = set()
        assert isinstance(store.queue, Queue)
        celery = store.queue.celery

        @celery.task(name=RUN_JOB, shared=False)  # type: ignore[untyped-decorator]
        def run_job(job_id: str) -> None:
            log.debug("Woken by a message.", extra={"job_id": job_id})
            self._run_queued_jobs()

        self._celery = celery.WorkController(
            hostname=f"fcam@{self._id}",
            pool_cls=_ThreadsPool,
            concurrency=pool.slots,
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        )

    @contextmanager
    def running(self) -> Iterator[threading.Thread]:
        """Work until the block is left, then hand running jobs back.

        Yields Celery's thread, which ends early only if the worker cannot go on.
        """
        store, round_s = self._store, min(self._store.config.lease_s / 6, 2)
        self._announce()
        consumer = _start("consumer", self._consume)
        heartbeat = self._repeat("heartbeat", self._announce, round_s)
        self._repeat("reconciler", Reconciler(store, self._pool), round_s)
        self._repeat("sweeper", partial(sweep, store), sweep_pause_s(store))
        for _ in range(WEBHOOK_SENDERS if store.config.webhook_hosts else 0):
            self._repeat("webhooks", partial(deliver_due, store), WEBHOOK_PAUSE_S)
        try:
            yield consumer
        finally:
            self._stop_consuming()
            self._stopping.set()
            give_up_at = time.monotonic() + HAND_BACK_S
            while self._awake and time.monotonic() < give_up_at:
                time.sleep(0.01)
            heartbeat.join(1)
            with suppress(*UNAVAILABLE):
                workers.withdraw(store, self._id)

    def _run_queued_jobs(self) -> None:
        """A message only wakes a slot; the database says whose turn it is, until none is left.

        So a message that is lost, late or doubled does no harm, and a single job passes a batch.
        """
        self._awake.add(threading.current_thread())
        try:
            while self._fit_for_work() and (claimed := leases.claim_next(self._store)):
                claim, job = claimed
                Attempt(self._store, self._pool, self._stopping, claim).run(job)
        except UNAVAILABLE as error:  # a reconciler takes it from here
            log.warning("The database is unavailable.", extra={"cause": cause_of(error)})
        finally:
            self._awake.remove(threading.current_thread())

    def _fit_for_work(self) -> bool:
        """A faulty installation stops this worker. Otherwise it would fail the whole queue."""
        if self._pool.broken.is_set():
            self._stop_consuming()
        return not (self._pool.broken.is_set() or self._stopping.is_set())

    def _consume(self) -> None:
        self._celery.start()
        self._celery.stop()

    def _stop_consuming(self) -> None:
        """Leave Celery's loop. Its own `stop` must be called from the thread that runs it."""
        self._celery.consumer.blueprint.state = CLOSE

    def _announce(self) -> None:
        if not self._fit_for_work():
            return
        worker = LiveWorker(socket.gethostname(), self._pool.slots, self._pool.compiling)
        workers.announce(self._store, self._id, worker)

    def _repeat(self, name: str, chore: Callable[[], object], pause_s: float) -> threading.Thread:
        return _start(name, partial(repeat, chore, pause_s, self._stopping))


def _start(name: str, target: Callable[[], object]) -> threading.Thread:
    thread = threading.Thread(target=target, name=name, daemon=True)
    thread.start()
    return thread
