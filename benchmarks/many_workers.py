"""A hundred workers on one database: `python -m benchmarks.many_workers [--workers N]`.

Each worker is a process that runs the real worker: Celery on Redis, its heartbeat and its chores,
against a PostgreSQL set up as docker-compose.yml sets it. Only the fits are stand-ins, which wait
and then return a real fit's bytes. Linux only. It stays on loopback and ends by itself.

First every slot holds a job for longer than a lease. Then the jobs take no time at all, which gives
the most endings a second that this machine can record.
"""

import argparse
import gc
import logging
import multiprocessing
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil

from benchmarks.running import print_table
from fcam.fits.inputs import JobInput, pack_input
from fcam.fits.sampling import fit_packed
from fcam_cli.hosting import worker_with
from fcam_engine import Groups, Settings
from fcam_store.config import Config
from tests.support.deployment import Deployment
from tests.support.processes import events_in, eventually
from tests.support.traces import QUICK, small_trace

TIME_LIMIT_S = 300
FRAMES = 600

FORK = multiprocessing.get_context("fork")


class StandInSamplers:
    """In place of `Samplers` and of their processes."""

    compiling = False
    pid = 0

    def __init__(self, slots: int, result: dict[str, Any], fit_s: Any) -> None:
        self.slots = slots
        self.broken = threading.Event()
        self._result, self._fit_s = result, fit_s

    @contextmanager
    def borrow(self) -> Iterator[tuple["StandInSamplers", Future[None]]]:
        loaded: Future[None] = Future()
        loaded.set_result(None)
        yield self, loaded

    def ask_to_stop(self) -> None:
        pass

    kill = ask_to_stop

    def submit(self, *_: object) -> Future[dict[str, Any]]:
        fitted: Future[dict[str, Any]] = Future()
        if seconds := self._fit_s.value:
            threading.Timer(seconds, fitted.set_result, [self._result]).start()
        else:
            fitted.set_result(self._result)
        return fitted


def run_worker(config: Config, samplers: Any, log_file: Path) -> None:
    from fcam_cli.logs import Formatter

    handler = logging.FileHandler(log_file)
    handler.setFormatter(Formatter(as_json=True, secrets=[]))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    with worker_with(config, samplers):
        time.sleep(TIME_LIMIT_S)


def load_what_a_worker_loads(config: Config, samplers: Any) -> None:
    """Celery imports much as it starts. Done once before forking, that is shared by all."""

    def note_modules() -> None:
        with worker_with(config, samplers):
            time.sleep(1)
            theirs.send(list(sys.modules))

    pipe, theirs = FORK.Pipe()
    scout = FORK.Process(target=note_modules)
    scout.start()
    for name in pipe.recv() if pipe.poll(TIME_LIMIT_S) else ():
        with suppress(ImportError):
            import_module(name)
    scout.join()


class Crew:
    def __init__(self, deployment: Deployment, n_workers: int, slots: int) -> None:
        self.api = deployment
        self.fit_s = FORK.Value("d", 0, lock=False)
        self.most_connections = 0
        self.least_lease_left_s = float("inf")
        self.log_file = deployment.folder / "workers.log"
        settings = deployment.environment("worker")
        self.config = Config(
            database_url=settings["FCAM_DATABASE_URL"], broker_url=settings["FCAM_BROKER_URL"]
        )
        job = JobInput(small_trace(), 30.0, Groups.single(FRAMES), Settings(mcmc=QUICK))
        self.result = fit_packed(pack_input(job))
        samplers = StandInSamplers(slots, self.result, self.fit_s)
        load_what_a_worker_loads(self.config, samplers)
        gc.freeze()  # a collection in each would copy the pages that they share
        self.workers = [
            FORK.Process(target=run_worker, args=(self.config, samplers, self.log_file))
            for _ in range(n_workers)
        ]

    def start(self) -> None:
        for worker in self.workers:
            worker.start()
        self.watch_until(lambda: self.api.metrics()["fcam_workers"] == len(self.workers))

    def run_batch(self, n_jobs: int, fit_s: float) -> dict[str, float]:
        self.fit_s.value = fit_s
        traces = [small_trace().round(2).tolist()] * n_jobs
        before = self.cpu_seconds()
        path = self.api.submit({"traces": traces, "frame_rate_hz": 30}, "/v1/batches")
        self.watch_until(lambda: self.api.get(path)["finished_at"])
        used = self.cpu_seconds() - before
        ((succeeded, attempts, seconds),) = self.api.postgres.sql(
            "SELECT count(*) FILTER (WHERE status = 'succeeded'), sum(attempts), "
            "max(finished_at) - min(finished_at) FROM jobs WHERE batch_id = %s",
            path.rpartition("/")[2],
        )
        return {"not_succeeded": n_jobs - succeeded, "leases_lost": attempts - n_jobs} | {
            "endings_a_second": n_jobs / seconds,
            **{f"{part}_cpu_ms_a_job": 1000 * cpu_s / n_jobs for part, cpu_s in used.items()},
        }

    def watch_until(self, condition: Callable[[], object]) -> None:
        def look() -> object:
            time.sleep(1)
            ((connections, left_s),) = self.api.postgres.sql(
                "SELECT (SELECT count(*) - 1 FROM pg_stat_activity WHERE datname = 'fcam'), "
                "min(lease_expires_at) - extract(epoch FROM now())::float FROM jobs "
                "WHERE status = 'running'"
            )
            self.most_connections = max(self.most_connections, connections)
            self.least_lease_left_s = min(self.least_lease_left_s, left_s or float("inf"))
            return condition()

        eventually(look, timeout_s=TIME_LIMIT_S / 2)

    def cpu_seconds(self) -> Counter[str]:
        parts = {
            "workers": [psutil.Process(worker.pid) for worker in self.workers],
            "postgresql": self.api.postgres.program.family(),
        }
        return Counter(
            {
                name: sum(sum(each.cpu_times()[:2]) for each in processes if each.is_running())
                for name, processes in parts.items()
            }
        )

    def close(self) -> None:
        for worker in self.workers:
            if worker.pid:
                worker.kill()
                worker.join()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=100)
    parser.add_argument("--slots", type=int, default=8)
    parser.add_argument("--jobs", type=int, default=3000, help="for the endings a second")
    asked = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Deployment(Path(folder))) as deployment,
        closing(Crew(deployment, asked.workers, asked.slots)) as crew,
    ):
        crew.start()
        held = crew.run_batch(asked.workers * asked.slots, 1.2 * crew.config.lease_s)
        rushed = crew.run_batch(asked.jobs, 0)
        complaints = Counter(event["message"] for event in events_in(crew.log_file.read_text()))
        refused = deployment.postgres.program.log.count("too many clients")
    print_table(
        ["", "Held past a lease", "Instant"], [[key, held[key], rushed[key]] for key in held]
    )
    n_bytes = sum(len(part) for part in crew.result.values() if isinstance(part, bytes))
    print(f"\nA result has {n_bytes:,} bytes.")
    print(f"Connections: {crew.most_connections} at most, {refused} refused.")
    print(f"The least that was left of a lease: {crew.least_lease_left_s:.1f} s.")
    print(f"Warnings and errors of the workers: {dict(complaints)}")
    faults = sum(each["not_succeeded"] + each["leases_lost"] for each in (held, rushed))
    sys.exit(1 if faults or refused or complaints else 0)


if __name__ == "__main__":
    main()
