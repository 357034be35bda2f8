"""One attempt at one job: from its claim to a result, a reason, or its return to the queue."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from functools import partial
from typing import Any

from fcam.fits.results import SUMMARY
from fcam.fits.sampling import ENGINE_ERROR, OUT_OF_MEMORY, Failed, fit_packed
from fcam.fits.sharing import Survey, for_survey, with_pool
from fcam.processes import Child, ChildDied
from fcam.processes.stopwatch import Stopwatch
from fcam_engine.results import Progress
from fcam_store import leases, sharing
from fcam_store.states import Failure
from fcam_store.store import UNAVAILABLE, Store, cause_of, is_out_of_space
from fcam_worker.heartbeat import Held
from fcam_worker.samplers import Samplers

LOOK_S = 0.5
STOP_GRACE_S = 0.5
RETRY_S = (0.1, 1.5)
"""The first and the longest pause between tries of a write."""
SHORTEST_PATIENCE_S = 600
"""A finished fit is held for as long as a job may run, and at least for this long."""

STORAGE_FULL = Failure(
    "out_of_space",
    "The result could not be stored, because the service's disk stayed full. Submit the job again "
    "when the operator has made room.",
)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _LeaseLost:
    pass


@dataclass(frozen=True)
class _ShuttingDown:
    pass


_Outcome = dict[str, Any] | Failed | ChildDied | _LeaseLost | _ShuttingDown


class Attempt:
    def __init__(
        self, store: Store, samplers: Samplers, stopping: threading.Event, held: Held
    ) -> None:
        self._store = store
        self._samplers = samplers
        self._stopping = stopping
        self._held = held
        self._claim = held.claim
        self._is_survey = held.claim.phase == sharing.SURVEY

    def run(self, job: dict[str, Any]) -> None:
        with self._samplers.borrow() as (sampler, loaded):
            self._note(logging.INFO, "Job started.", sampler_pid=sampler.pid)
            self._settle(self._await_engine(loaded) or self._sample(sampler, job))

    def _await_engine(self, loaded: Future[None]) -> _Outcome | None:
        while not wait([loaded], LOOK_S / 5).done:
            self._held.stage = "compiling" if self._samplers.compiling else None
            if interruption := self._interruption():
                return interruption
        error = loaded.exception()
        if isinstance(error, ChildDied):
            return error
        if error:
            self._samplers.broken.set()
            return _ShuttingDown()
        return None

    def _sample(self, sampler: Child, job: dict[str, Any]) -> _Outcome:
        held, limit_s, stopwatch = self._held, self._store.config.job_deadline_s, Stopwatch()
        held.stage = "sampling"
        adapt = for_survey if self._is_survey else partial(with_pool, self._claim.pools)
        fitted = sampler.submit(partial(fit_packed, job, adapt), self._take_progress)
        fitted.add_done_callback(lambda _: held.news.set())
        while not fitted.done():
            overdue = _past_deadline(limit_s) if stopwatch.read() > limit_s else None
            if interruption := self._interruption() or overdue:
                _halt(sampler, fitted)
                return interruption
            if held.news.wait(LOOK_S):
                held.news.clear()
        return _outcome_of(fitted)

    def _take_progress(self, progress: Progress) -> None:
        self._held.stage = progress.stage
        done = sharing.progress_of(self._claim.phase, progress.fraction)
        self._held.progress = min(max(self._held.progress, done), 1.0)

    def _interruption(self) -> _LeaseLost | _ShuttingDown | None:
        if self._stopping.is_set():
            return _ShuttingDown()
        return _LeaseLost() if self._held.lost else None

    def _settle(self, outcome: _Outcome) -> None:
        store, claim = self._store, self._claim
        match outcome:
            case dict() | Failed() if self._is_survey:
                self._end_survey(outcome)
            case dict():
                self._succeed(outcome)
            case Failed(failure, traceback):
                self._fail(failure, traceback)
            case ChildDied():
                self._note(logging.ERROR, "The sampling process died.", exit_code=outcome.exit_code)
                if self._insist(lambda: leases.abandon(store, claim)):
                    self._note(logging.ERROR, "Job failed.", code=leases.WORKER_LOST.code)
            case _ShuttingDown():
                leases.hand_back(store, claim)
                self._note(logging.INFO, "Job handed back.")
            case _LeaseLost():
                self._note(logging.INFO, "Job stopped: canceled, or given to another worker.")

    def _end_survey(self, outcome: dict[str, Any] | Failed) -> None:
        """One that failed adds nothing to the pool. The fit itself will say what is wrong."""
        found = None if isinstance(outcome, Failed) else Survey.of(SUMMARY.of(outcome))
        if self._insist(lambda: leases.end_survey(self._store, self._claim, found)):
            self._note(logging.INFO, "Survey ended.", succeeded=found is not None)
            sharing.release_surveyed(self._store, self._claim.batch_id)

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
        patience_s = max(SHORTEST_PATIENCE_S, self._store.config.job_deadline_s)
        (pause_s, longest_s), paused_s, last_cause = RETRY_S, 0.0, None
        while True:
            try:
                return write()
            except UNAVAILABLE as error:
                if last_cause != (last_cause := cause_of(error)):
                    self._note(logging.WARNING, "A write failed, and is retried.", cause=last_cause)
                if self._stopping.wait(pause_s) or paused_s > patience_s:
                    raise
            if self._held.lost:
                return False
            paused_s, pause_s = paused_s + pause_s, min(2 * pause_s, longest_s)

    def _note(self, level: int, message: str, **facts: object) -> None:
        claim = {"job_id": self._claim.job_id, "attempt": self._claim.attempt}
        log.log(level, message, extra=claim | facts)


def _outcome_of(fitted: Future[dict[str, Any] | Failed]) -> _Outcome:
    match error := fitted.exception():
        case None:
            return fitted.result()
        case ChildDied():
            return error
        case MemoryError():
            return Failed(OUT_OF_MEMORY)
    return Failed(ENGINE_ERROR, str(error.__cause__))


def _halt(sampler: Child, fitted: Future[Any]) -> None:
    """Ask the process to stop, which keeps it warm. Kill it if it does not."""
    sampler.ask_to_stop()
    if not wait([fitted], STOP_GRACE_S).done:
        sampler.kill()


def _past_deadline(limit_s: float) -> Failed:
    message = (
        f"The fit was stopped after {limit_s:g} s, this service's limit (FCAM_JOB_DEADLINE_S). "
        "Ask for fewer iterations, or have the limit raised."
    )
    return Failed(Failure("deadline_exceeded", message))
