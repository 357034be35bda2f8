"""One attempt at one job: from its claim to a result, a reason, or its return to the queue."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fcam_store import leases
from fcam_store.leases import Claim
from fcam_store.states import Failure, Stage
from fcam_store.store import UNAVAILABLE, Store, cause_of, is_out_of_space
from fcam_worker.channel import Died, Done, Failed, Report, Run, Stop, Threads
from fcam_worker.samplers import Sampler, SamplerPool

LOOK_S = 0.1
RENEW_S = 0.4
"""Also how soon a cancellation is noticed."""
STOP_GRACE_S = 0.5
STORE_PATIENCE_S = 600
"""How long a finished fit is held while the database is down or full."""

STORAGE_FULL = Failure(
    "out_of_space",
    "The result could not be stored, because the service's disk stayed full. Submit the job again "
    "when the operator has made room.",
)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _LeaseLost:
    """The job was canceled, deleted or given to another worker."""


@dataclass(frozen=True)
class _ShuttingDown:
    pass


class Attempt:
    def __init__(
        self, store: Store, pool: SamplerPool, stopping: threading.Event, claim: Claim
    ) -> None:
        self._store = store
        self._pool = pool
        self._stopping = stopping
        self._claim = claim
        self._stage: Stage | None = None
        self._progress = 0.0
        self._renewed_at = time.monotonic()

    def run(self, job: dict[str, Any]) -> None:
        with self._pool.borrow() as sampler:
            self._note(logging.INFO, "Job started.", sampler_pid=sampler.pid)
            outcome = self._await_start_up(sampler) or self._sample(sampler, job)
            self._settle(outcome, sampler)

    def _await_start_up(self, sampler: Sampler) -> object | None:
        while not sampler.ready.wait(LOOK_S):
            self._stage = "compiling" if sampler.compiling else None
            if interruption := self._interruption():
                return interruption
        return _ShuttingDown() if self._pool.broken.is_set() else None

    def _sample(self, sampler: Sampler, job: dict[str, Any]) -> object:
        threads = self._pool.threads_each()
        sampler.send(Run(job, threads))
        self._stage = "sampling"
        limit_s = self._store.config.job_deadline_s
        deadline = time.monotonic() + limit_s
        while True:
            message = sampler.next_message(LOOK_S)
            if isinstance(message, Report):
                self._stage = message.stage
                self._progress = min(max(self._progress, message.fraction), 1.0)
            elif message is not None:
                return message
            overdue = _past_deadline(limit_s) if time.monotonic() > deadline else None
            if interruption := self._interruption() or overdue:
                _halt(sampler)
                return interruption
            if threads != (threads := self._pool.threads_each()):
                sampler.send(Threads(threads))

    def _interruption(self) -> _LeaseLost | _ShuttingDown | None:
        if self._stopping.is_set():
            return _ShuttingDown()
        return None if self._still_held() else _LeaseLost()

    def _still_held(self) -> bool:
        """Renew the lease if that is due. While the database is away, assume the best."""
        if time.monotonic() - self._renewed_at < RENEW_S:
            return True
        try:
            return leases.renew(self._store, self._claim, self._stage, self._progress)
        except UNAVAILABLE:
            return True
        finally:
            self._renewed_at = time.monotonic()

    def _settle(self, outcome: object, sampler: Sampler) -> None:
        store, claim = self._store, self._claim
        match outcome:
            case Done(result):
                self._succeed(result)
            case Failed(failure, traceback):
                self._fail(failure, traceback)
            case Died():
                self._note(logging.ERROR, "The sampling process died.", exit_code=sampler.kill())
                if self._insist(lambda: leases.abandon(store, claim)):
                    self._note(logging.ERROR, "Job failed.", code=leases.WORKER_LOST.code)
            case _ShuttingDown():
                leases.hand_back(store, claim)
                self._note(logging.INFO, "Job handed back.")
            case _LeaseLost():
                self._note(logging.INFO, "Job stopped: canceled, or given to another worker.")

    def _succeed(self, result: dict[str, Any]) -> None:
        try:
            stored = self._insist(lambda: leases.succeed(self._store, self._claim, result))
        except UNAVAILABLE as error:
            if self._stopping.is_set():
                leases.hand_back(self._store, self._claim)
            elif is_out_of_space(error):
                self._fail(STORAGE_FULL)
            else:
                raise
        else:
            self._note(logging.INFO, "Job succeeded." if stored else "Result dropped: lease lost.")

    def _fail(self, failure: Failure, traceback: str | None = None) -> None:
        if self._insist(lambda: leases.fail(self._store, self._claim, failure)):
            self._note(logging.ERROR, "Job failed.", code=failure.code, traceback=traceback)

    def _insist(self, write: Callable[[], bool]) -> bool:
        """Repeat a write until the database takes it, so that an outage wastes no finished work."""
        give_up_at = time.monotonic() + min(STORE_PATIENCE_S, self._store.config.job_deadline_s)
        pause_s = LOOK_S
        while True:
            try:
                return write()
            except UNAVAILABLE as error:
                self._note(logging.WARNING, "A write failed.", cause=cause_of(error))
                if self._stopping.wait(pause_s) or time.monotonic() > give_up_at:
                    raise
            pause_s = min(2 * pause_s, self._store.config.lease_s / 4)
            if not self._still_held():
                return False

    def _note(self, level: int, message: str, **facts: object) -> None:
        claim = {"job_id": self._claim.job_id, "attempt": self._claim.attempt}
        log.log(level, message, extra=claim | facts)


def _halt(sampler: Sampler) -> None:
    """Ask the process to stop, which keeps it warm. Kill it if it does not."""
    sampler.send(Stop())
    give_up_at = time.monotonic() + STOP_GRACE_S
    while (left_s := give_up_at - time.monotonic()) > 0:
        message = sampler.next_message(left_s)
        if isinstance(message, Died):
            break
        if message is not None and not isinstance(message, Report):
            return
    sampler.kill()


def _past_deadline(limit_s: float) -> Failed:
    message = (
        f"The fit was stopped after {limit_s:g} s, this service's limit (FCAM_JOB_DEADLINE_S). "
        "Ask for fewer iterations, or have the limit raised."
    )
    return Failed(Failure("deadline_exceeded", message))
