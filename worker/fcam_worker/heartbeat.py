"""A worker's signs of life: one renewal for all its leases, on a connection of its own.

So no slow claim or large result can cost a lease, and the database's load grows with the number of
workers, not of jobs.
"""

import logging
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from fcam_store import leases, sharing, workers
from fcam_store.leases import Claim
from fcam_store.states import Stage
from fcam_store.store import UNAVAILABLE, Store, cause_of
from fcam_store.workers import LiveWorker
from fcam_worker.samplers import Samplers

RENEW_S = 0.4
"""Also how soon a cancellation is noticed."""
ROUND_S = 2
SMALL_CREW = 10
"""With more workers than this, each pauses longer in proportion, up to a sixth of a lease."""

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Held:
    """A job that this worker holds."""

    claim: Claim
    stage: Stage | None = None
    progress: float = 0.0
    lost: bool = False
    """It was canceled, deleted or given to another worker."""
    slept: bool = False
    """This process has been asleep since the lease was last renewed."""
    news: threading.Event = field(default_factory=threading.Event)
    """Wakes the slot that runs it."""


class Heartbeat:
    def __init__(self, store: Store, samplers: Samplers) -> None:
        self.worker_id = uuid.uuid4().hex
        self._store = store
        self._samplers = samplers
        self._held: set[Held] = set()
        self._n_workers = 1
        self._announce_at = self._complain_at = 0.0
        self._beat_at = time.time()

    @property
    def pause_s(self) -> float:
        return self._stretched(RENEW_S)

    @property
    def round_s(self) -> float:
        """How often a worker reports, and looks for what others have lost."""
        return self._stretched(ROUND_S)

    @property
    def held(self) -> list[Held]:
        return list(self._held)

    @contextmanager
    def holding(self, claim: Claim) -> Iterator[Held]:
        self._held.add(held := Held(claim, progress=sharing.progress_of(claim.phase, 0.0)))
        try:
            yield held
        finally:
            self._held.remove(held)

    def beat(self) -> None:
        # By the wall clock, which alone goes on while a laptop sleeps.
        if time.time() - self._beat_at > self._store.config.lease_s / 2:
            for held in self.held:
                held.slept = True
        try:
            self._renew()
            if time.monotonic() >= self._announce_at:
                self._announce()
        except UNAVAILABLE as error:  # the slots go on, assuming the best
            self._complain(error)
        finally:
            self._beat_at = time.time()

    def withdraw(self) -> None:
        with suppress(*UNAVAILABLE):
            workers.withdraw(self._store, self.worker_id)

    def _renew(self) -> None:
        if not (holding := [held for held in self.held if not held.lost]):
            return
        lost = leases.renew(self._store, {h.claim: (h.stage, h.progress) for h in holding})
        for held in holding:
            if held.claim in lost:
                held.lost = True
                held.news.set()
                if held.slept:
                    leases.refund_attempt(self._store, held.claim)
            held.slept = False

    def _announce(self) -> None:
        if not self._samplers.broken.is_set():
            me = LiveWorker(socket.gethostname(), self._samplers.slots, self._samplers.compiling)
            self._n_workers = workers.announce(self._store, self.worker_id, me)
            self._announce_at = time.monotonic() + self.round_s - self.pause_s / 2

    def _complain(self, error: Exception) -> None:
        if time.monotonic() >= self._complain_at:
            self._complain_at = time.monotonic() + self._store.config.lease_s / 6
            facts = {"cause": cause_of(error), "n_jobs": len(self._held)}
            log.warning("The leases could not be renewed.", extra=facts)

    def _stretched(self, pause_s: float) -> float:
        return min(pause_s * max(self._n_workers / SMALL_CREW, 1), self._store.config.lease_s / 6)
