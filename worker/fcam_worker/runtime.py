"""A running worker: Celery's threads pool, the sampling processes, and the chores."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

from celery.concurrency.thread import TaskPool
from celery.exceptions import WorkerShutdown

from fcam_store import leases
from fcam_store.queue import RUN_JOB, Queue
from fcam_store.store import UNAVAILABLE, Store, cause_of
from fcam_worker.attempt import Attempt
from fcam_worker.chores import Reconciler, compact, repeat, sweep, sweep_pause_s
from fcam_worker.delivery import deliver_due
from fcam_worker.heartbeat import Heartbeat
from fcam_worker.samplers import Samplers
from fcam_worker.studies import Studies

CONNECTIONS = 1
"""For the slots and the chores, which take turns. The heartbeat opens one more."""
HAND_BACK_S = 5
WEBHOOK_SENDERS = 2
COMPACT_ROUNDS = 5

log = logging.getLogger(__name__)


class _ThreadsPool(TaskPool):  # type: ignore[misc]
    """Celery's threads look a task up in their current app, and ours is no global one."""

    def on_start(self) -> None:
        self.executor = ThreadPoolExecutor(self.limit, "slot", initializer=self.app.set_current)


class Worker:
    def __init__(self, store: Store, samplers: Samplers) -> None:
        assert isinstance(store.queue, Queue)
        celery = store.queue.celery
        self._store = store
        self._samplers = samplers
        # On SQLite a second connection would only wait for the same lock.
        self._for_heartbeat = (
            store if store.file else Store(store.config, store.queue, connections=1)
        )
        self._heartbeat = Heartbeat(self._for_heartbeat, samplers)
        self._stopping = threading.Event()
        self._awake: set[threading.Thread] = set()

        @celery.task(name=RUN_JOB, shared=False)  # type: ignore[untyped-decorator]
        def run_job(job_id: str) -> None:
            log.debug("Woken by a message.", extra={"job_id": job_id})
            self._run_queued_jobs()

        self._celery = celery.WorkController(
            hostname=f"fcam@{self._heartbeat.worker_id}",
            pool_cls=_ThreadsPool,
            concurrency=samplers.slots,
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        )

    @contextmanager
    def running(self) -> Iterator[threading.Thread]:
        """Work until the block is left, then hand running jobs back.

        Yields a thread that ends early only if the worker cannot go on.
        """
        store, heartbeat = self._store, self._heartbeat
        heartbeat.beat()
        consumer = _start("consumer", self._celery.start)
        beating = self._repeat("heartbeat", heartbeat.beat, lambda: heartbeat.pause_s)
        reconcile = Reconciler(store, heartbeat, lambda: self._samplers.slots - len(self._awake))
        self._repeat("reconciler", reconcile, lambda: heartbeat.round_s)
        self._repeat(
            "compactor", partial(compact, store), lambda: COMPACT_ROUNDS * heartbeat.round_s
        )
        self._repeat("sweeper", partial(sweep, store), partial(sweep_pause_s, store))
        studies = Studies(store, self._stopping)
        self._repeat(
            "studies", studies, lambda: heartbeat.pause_s if studies.any_open else heartbeat.round_s
        )
        for _ in range(WEBHOOK_SENDERS if store.config.webhook_hosts else 0):
            self._repeat("webhooks", partial(deliver_due, store), lambda: heartbeat.pause_s)
        try:
            yield _start("health", partial(self._while_healthy, consumer))
        finally:
            self._stopping.set()
            studies.close()
            # Celery's loop can be ended only from its own thread.
            self._celery.consumer.call_soon(_leave_the_loop)
            for held in heartbeat.held:
                held.news.set()
            give_up_at = time.monotonic() + HAND_BACK_S
            while self._awake and time.monotonic() < give_up_at:
                time.sleep(0.01)
            beating.join(1)
            heartbeat.withdraw()
            self._for_heartbeat.engine.dispose()

    def _run_queued_jobs(self) -> None:
        """A message only wakes a slot; the database says whose turn it is, until none is left.

        So a message that is lost, late or doubled does no harm, and a single job passes a batch.
        """
        self._awake.add(threading.current_thread())
        try:
            while self._fit_for_work() and (claimed := leases.claim_next(self._store)):
                claim, job = claimed
                with self._heartbeat.holding(claim) as held:
                    Attempt(self._store, self._samplers, self._stopping, held).run(job)
        except UNAVAILABLE as error:  # a reconciler takes it from here
            log.warning("The database is unavailable.", extra={"cause": cause_of(error)})
        finally:
            self._awake.remove(threading.current_thread())

    def _fit_for_work(self) -> bool:
        """A faulty installation stops this worker. Otherwise it would fail the whole queue."""
        return not (self._samplers.broken.is_set() or self._stopping.is_set())

    def _while_healthy(self, consumer: threading.Thread) -> None:
        while self._fit_for_work() and consumer.is_alive():
            consumer.join(0.5)

    def _repeat(
        self, name: str, chore: Callable[[], object], pause_s: Callable[[], float]
    ) -> threading.Thread:
        return _start(name, partial(repeat, chore, pause_s, self._stopping))


def _leave_the_loop() -> None:
    raise WorkerShutdown(0)


def _start(name: str, target: Callable[[], object]) -> threading.Thread:
    thread = threading.Thread(target=target, name=name, daemon=True)
    thread.start()
    return thread
