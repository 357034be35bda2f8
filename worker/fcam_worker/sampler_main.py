"""The program of a sampling process: `python -m fcam_worker.sampler_main NICENESS`.

It knows no database. It fits what its worker sends, and exits the moment that its worker is gone.
"""

import os
import queue
import signal
import sys
import threading
import time
import traceback
from typing import IO

from fcam_store.states import Failure
from fcam_worker.channel import Done, Failed, Idle, Report, Run, Stop, Threads, receive, send

REPORT_S = 0.2

OUT_OF_MEMORY = Failure(
    "out_of_memory", "The fit ran out of memory. Try fewer chains, or a shorter trace."
)
ENGINE_ERROR = Failure(
    "engine_error",
    "The fit stopped on an error in fcam itself. The worker's log has the details; please report "
    "them.",
)


class Stopped(Exception):
    pass


class Orders:
    """Listens to the worker on a thread, so that it is heard in the middle of a fit."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self.jobs: queue.SimpleQueue[Run] = queue.SimpleQueue()
        self.threads = 1
        self.stop = False
        threading.Thread(target=self._listen, args=(pipe,), daemon=True).start()

    def _listen(self, pipe: IO[bytes]) -> None:
        for message in receive(pipe):
            match message:
                case Run():
                    self.threads, self.stop = message.threads, False
                    self.jobs.put(message)
                case Threads():
                    self.threads = message.count
                case Stop():
                    self.stop = True
        os._exit(0)


def main() -> None:
    incoming, outgoing = _take_pipes()
    # A service manager signals every process. The worker hands the job back, then closes the pipe.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.nice(int(sys.argv[1]))  # before any thread starts: on Linux each has its own
    orders = Orders(incoming)
    try:
        _warm_up(outgoing)
        while True:
            send(outgoing, _fit(orders.jobs.get(), orders, outgoing))
    except BrokenPipeError:
        os._exit(0)


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off the standard streams, where a library's print would corrupt them."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes


def _warm_up(outgoing: IO[bytes]) -> None:
    try:
        from fcam_engine.compilation import is_compiled, warm_up

        if not is_compiled():
            send(outgoing, Report("compiling", 0.0))
        warm_up()
    except Exception:
        send(outgoing, Failed(ENGINE_ERROR, traceback.format_exc()))
        sys.exit(1)
    send(outgoing, Idle())


def _fit(run: Run, orders: Orders, outgoing: IO[bytes]) -> Done | Failed | Idle:
    from fcam_engine import InputError, fit
    from fcam_engine.results import Progress
    from fcam_store.errors import UnknownFormat
    from fcam_store.payloads import pack_result, unpack_input

    stage, reported_at = "sampling", time.monotonic()

    def report(progress: Progress) -> None:
        nonlocal stage, reported_at
        if orders.stop:
            raise Stopped
        if progress.stage != stage or time.monotonic() - reported_at > REPORT_S:
            stage, reported_at = progress.stage, time.monotonic()
            send(outgoing, Report(progress.stage, progress.fraction))

    try:
        job = unpack_input(run.job)
        result = fit(
            job.trace,
            job.frame_rate_hz,
            job.groups,
            settings=job.settings,
            neuropil=job.neuropil,
            start_s=job.start_s,
            progress=report,
            threads=lambda: orders.threads,
        )
        return Done(pack_result(result, job))
    except Stopped:
        return Idle()
    except InputError as error:
        return Failed(Failure("invalid_input", error.detail))
    except UnknownFormat as error:
        return Failed(Failure("unknown_format", str(error)))
    except MemoryError:
        return Failed(OUT_OF_MEMORY)
    except Exception:
        return Failed(ENGINE_ERROR, traceback.format_exc())


if __name__ == "__main__":
    main()
