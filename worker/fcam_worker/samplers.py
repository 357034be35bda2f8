"""The worker's sampling processes. They outlive jobs, because loading the kernels takes seconds.

A crash or a lack of memory ends one of them, and neither the worker nor the API beside it.
"""

import logging
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from fcam_worker.channel import Died, Failed, Idle, Report, receive, send

STARTED_AHEAD = 4
"""Further processes start when they are first needed, which spares a large machine's memory."""

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

log = logging.getLogger(__name__)


class Sampler:
    """The worker's end of one sampling process."""

    def __init__(self, niceness: int, broken: threading.Event) -> None:
        self._broken = broken
        self.ready = threading.Event()
        """Set when it has started up, or died trying."""
        self.compiling = False
        self._messages: queue.SimpleQueue[object] = queue.SimpleQueue()
        # -P: a worker.py in the user's folder must not stand in for this package.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "fcam_worker.sampler_main", str(niceness)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            **_apart_from_the_terminal(niceness),
        )
        self.pid = self._process.pid
        threading.Thread(target=self._listen, name="sampler", daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, message: object) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # it has died, which the next message will say
            send(self._process.stdin, message)

    def next_message(self, timeout_s: float) -> object | None:
        try:
            return self._messages.get(timeout=timeout_s)
        except queue.Empty:
            return None

    def kill(self) -> int:
        """End the process if it still runs, and return its exit code."""
        assert self._process.stdin
        self._process.kill()
        with suppress(OSError):
            self._process.stdin.close()
        return self._process.wait()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            for message in receive(pipe):
                if self.ready.is_set():
                    self._messages.put(message)
                elif isinstance(message, Report):
                    self.compiling = True
                    log.warning("Compiling the sampler. This happens once, and takes a minute.")
                elif isinstance(message, Failed):
                    log.error("The sampler cannot be loaded.", extra={"cause": message.traceback})
                    self._broken.set()
                elif isinstance(message, Idle):
                    self.compiling = False
                    self.ready.set()
        self._messages.put(Died())
        self.compiling = False
        self.ready.set()


class SamplerPool:
    """Lends a process to each running job. No more jobs run at once than there are slots."""

    def __init__(self, slots: int, niceness: int) -> None:
        self.slots = slots
        self.broken = threading.Event()
        """Set if the engine cannot be loaded here, so that this worker must take no jobs."""
        self._niceness = niceness
        self._lock = threading.Lock()
        self._idle = [Sampler(niceness, self.broken) for _ in range(min(slots, STARTED_AHEAD))]
        self._lent: set[Sampler] = set()

    @property
    def free_slots(self) -> int:
        return self.slots - len(self._lent)

    @property
    def compiling(self) -> bool:
        with self._lock:
            return any(sampler.compiling for sampler in (*self._idle, *self._lent))

    def threads_each(self) -> int:
        """The cores of idle slots go to the chains of the running jobs."""
        return max(self.slots // max(len(self._lent), 1), 1)

    @contextmanager
    def borrow(self) -> Iterator[Sampler]:
        with self._lock:
            sampler = self._living_sampler()
            self._lent.add(sampler)
        try:
            yield sampler
        except BaseException:
            sampler.kill()  # it may be in the middle of a job
            raise
        finally:
            with self._lock:
                self._lent.remove(sampler)
                self._idle.append(sampler)

    def close(self) -> None:
        with self._lock:
            for sampler in (*self._idle, *self._lent):
                sampler.kill()

    def _living_sampler(self) -> Sampler:
        self._idle.sort(key=lambda sampler: sampler.ready.is_set())
        while self._idle:
            sampler = self._idle.pop()
            if sampler.alive:
                return sampler
            sampler.kill()
        return Sampler(self._niceness, self.broken)


def _apart_from_the_terminal(niceness: int) -> dict[str, Any]:
    """Ctrl-C must reach only the worker. On Windows the priority is also set here."""
    if sys.platform == "win32":
        priority = subprocess.BELOW_NORMAL_PRIORITY_CLASS if niceness else 0
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | priority}
    return {"process_group": 0}
