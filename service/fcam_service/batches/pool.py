"""The processes that read files. A parser that crashes or hangs costs one request a 422."""

import asyncio
import errno
import logging
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress

from pydantic import TypeAdapter
from starlette.concurrency import run_in_threadpool

from fcam_engine import InputError
from fcam_io.intake.messages import Prepared, Refused, Task
from fcam_service.batches.scratch import sweep_scratch
from fcam_service.problems import Refusal
from fcam_store.config import Config

Child = subprocess.Popen[bytes]

_ANSWER: TypeAdapter[Prepared | Refused] = TypeAdapter(Prepared | Refused)
_RETIRE_AFTER_VALUES = 20_000_000
_ENVIRONMENT = {
    "HDF5_PLUGIN_PRELOAD": "::",  # No file may make HDF5 load a library.
    "OPENBLAS_NUM_THREADS": "1",
}

log = logging.getLogger(__name__)


class ReaderPool:
    """Starts children when they are needed, and keeps them for the next upload."""

    def __init__(self, config: Config) -> None:
        sweep_scratch(config)
        self._turns = asyncio.Semaphore(config.max_readers)
        self._lock = threading.Lock()
        self._idle: list[Child] = []
        self._all: set[Child] = set()

    def warm(self) -> None:
        """Let a child load its libraries while the upload is still arriving."""
        with self._lock:
            if not self._all:
                self._idle.append(self._start())

    async def read(self, task: Task) -> Prepared:
        async with self._turns:
            answer = await run_in_threadpool(self._ask, task)
        if isinstance(answer, Prepared):
            return answer
        match answer.cause:
            case "too_large":
                raise Refusal(413, "too_large", answer.detail)
            case "no_space":
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            case "fault":
                log.error("Reading an upload failed.", extra={"cause": answer.detail})
                raise InputError(
                    "/file",
                    "The upload could not be read as a recording. "
                    "The service's log has the details.",
                )
        raise InputError(answer.pointer, answer.detail)

    def close(self) -> None:
        for child in list(self._all):
            self._end(child)

    def _ask(self, task: Task) -> Prepared | Refused:
        child, line, began = self._take(), b"", time.monotonic()
        assert child.stdin is not None and child.stdout is not None
        with suppress(OSError, ValueError):  # It has died, or the pool was closed.
            child.stdin.write(task.model_dump_json().encode() + b"\n")
            child.stdin.flush()
            line = child.stdout.readline()
        if not line.endswith(b"\n"):
            self._end(child)
            log.warning(
                "A reader ended without an answer.",
                extra={"cause": f"exit code {child.returncode}"},
            )
            return _no_answer(task, timed_out=time.monotonic() - began >= task.timeout_s)
        answer = _ANSWER.validate_json(line)
        if _leaves_child_fit(answer):
            with self._lock:
                self._idle.append(child)
        else:
            self._end(child)
        return answer

    def _take(self) -> Child:
        with self._lock:
            while self._idle:
                if (child := self._idle.pop()).poll() is None:
                    return child
                self._end(child)
            return self._start()

    def _start(self) -> Child:
        # The child handles strangers' files, and has no use for the service's secrets.
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("FCAM_")}
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", "fcam_service.batches.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=inherited | _ENVIRONMENT,
        )
        self._all.add(child)
        return child

    def _end(self, child: Child) -> None:
        child.kill()
        child.wait()
        for pipe in filter(None, (child.stdin, child.stdout)):
            with suppress(OSError):
                pipe.close()
        self._all.discard(child)


def _leaves_child_fit(answer: Prepared | Refused) -> bool:
    """A process that has held a large recording may never give the memory back."""
    if isinstance(answer, Refused):
        return answer.cause == "invalid"
    return answer.reading.n_neurons * answer.reading.n_frames < _RETIRE_AFTER_VALUES


def _no_answer(task: Task, timed_out: bool) -> Refused:
    detail = "The file crashed its reader: it is corrupt, or unpacks to far more than its size."
    if timed_out:
        detail = (
            f"Reading was given up after {task.timeout_s:.0f} s: "
            "the file is corrupt, or too slow to read."
        )
    remedy = "Check that it opens where it was made, and save it again, if possible as .npy."
    return Refused(cause="invalid", pointer="/file", detail=f"{detail} {remedy}")
