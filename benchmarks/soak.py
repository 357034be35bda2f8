"""Many clients under random kills: `python -m benchmarks.soak [--embedded] [--jobs N]`.

Clients submit with idempotency keys and retry, as a pipeline does. Meanwhile samplers, workers, the
API, Redis and PostgreSQL are killed. At the end no job may be lost, doubled or different. As many
jobs again then run without kills, since only a process that stays alive can show a leak.
Everything is on loopback, and the run ends by itself within TIME_LIMIT_S.
"""

import argparse
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks.running import shipped_service
from tests.support.deployment import Deployment
from tests.support.processes import Program, eventually
from tests.support.receiver import Receiver
from tests.support.service import Api
from tests.support.traces import small_job

CLIENTS = 20
TRACES = 10
TIME_LIMIT_S = 1200
JOBS_A_KILL = 30
"""On average. Pacing by the clock would leave a slow machine no time to restart anything."""
ALLOWED_GROWTH = 1.1
SETTINGS = {"FCAM_LEASE_S": 4, "FCAM_WEBHOOK_RETRY_S": 0.5}


class Embedded:
    def __init__(self, folder: Path, **variables: object) -> None:
        self.api = shipped_service(folder, FCAM_CONCURRENCY=2, FCAM_NICENESS=0, **variables)
        self.faults = [self.sampler, self.sampler, self.whole_service]

    def programs(self) -> list[Program]:
        return [self.api.program]

    def sampler(self, rng: random.Random) -> None:
        children = [child for program in self.programs() for child in program.family()[1:]]
        with suppress(IndexError, psutil.NoSuchProcess):
            rng.choice(children).kill()

    def whole_service(self, _: random.Random) -> None:
        self.api.program.kill()
        self.api.start()


class Deployed(Embedded):
    def __init__(self, folder: Path, **variables: object) -> None:
        self.api = Deployment(folder, **variables)
        self.workers = [self.api.start_worker() for _ in range(2)]
        self.faults = [self.sampler, self.worker, self.the_api, self.redis, self.postgresql]

    def programs(self) -> list[Program]:
        return [self.api.api, *self.workers]

    def worker(self, rng: random.Random) -> None:
        self.workers.pop(rng.randrange(len(self.workers))).kill()
        self.workers.append(self.api.start_worker())

    def the_api(self, _: random.Random) -> None:
        self.api.api.kill()
        self.api.start_api()

    def redis(self, _: random.Random) -> None:
        self.api.redis.program.kill()
        self.api.redis.start()

    def postgresql(self, _: random.Random) -> None:
        self.api.postgres.crash()
        self.api.postgres.start()


class Clients:
    def __init__(self, api: Api, receiver: Receiver) -> None:
        self.api = api
        self.receiver = receiver
        self.give_up_at = time.monotonic() + TIME_LIMIT_S

    def run(self, number: int) -> tuple[Any, Any]:
        """Submit one job and follow it to its end. Returns the job and its spikes, if any."""
        body = small_job(number % TRACES, 3000, name=str(number), webhook_url=self.receiver.url())
        body["mcmc"] = {"iterations": 150}
        headers = {"Idempotency-Key": str(number), "Prefer": "wait=5"}
        job = self._insist("POST", "/v1/jobs", json=body, headers=headers)
        while job["status"] in ("queued", "running"):
            job = self._insist("GET", job["links"]["self"], headers=headers)
        succeeded = job["status"] == "succeeded"
        return job, self._insist("GET", job["links"]["spikes"]) if succeeded else None

    def _insist(self, method: str, path: str, **request: Any) -> Any:
        while time.monotonic() < self.give_up_at:
            with suppress(httpx.TransportError):
                answer = self.api.http.request(method, path, timeout=30, **request)
                if answer.status_code not in (429, 503):
                    return answer.raise_for_status().json()
            time.sleep(0.3)
        raise TimeoutError(f"The soak ran past {TIME_LIMIT_S} s: a job is lost or stuck.")


def soak(kind: type[Embedded], n_jobs: int, seed: int = 0) -> dict[str, Any]:
    rng, kills = random.Random(seed), Counter()
    with tempfile.TemporaryDirectory() as folder, closing(Receiver()) as receiver:
        site = kind(Path(folder), **SETTINGS, **receiver.settings)
        with closing(site.api), ThreadPoolExecutor(CLIENTS) as pool:
            clients = Clients(site.api, receiver)
            stormy = [pool.submit(clients.run, number) for number in range(n_jobs)]
            for _ in as_completed(stormy):
                if rng.random() < 1 / JOBS_A_KILL:
                    time.sleep(rng.random() / 5)  # into the middle of the next job
                    fault = rng.choice(site.faults)
                    fault(rng)
                    kills[fault.__name__] += 1
            ended = [future.result() for future in stormy]
            memory_mb = []
            for start, stop in ((0, n_jobs // 4), (n_jobs // 4, n_jobs)):
                ended += pool.map(clients.run, range(n_jobs + start, n_jobs + stop))
                memory_mb.append(_memory_mb(site))
            eventually(lambda: site.api.metrics()["fcam_webhooks_pending"] == 0)
            return {"kills": dict(kills), "memory_mb": memory_mb} | _audit(
                site.api, receiver, ended
            )


def _audit(api: Api, receiver: Receiver, ended: list[tuple[Any, Any]]) -> dict[str, Any]:
    stored, page = Counter(), {"next_cursor": str(10**17)}
    while page["next_cursor"]:
        page = api.get("/v1/jobs", limit=1000, cursor=page["next_cursor"])
        stored.update(job["name"] for job in page["items"])
    calls = {(call.event["data"]["id"], call.headers["webhook-id"]) for call in receiver.calls}
    endings = Counter(job_id for job_id, _ in calls)
    # The last jobs ran undisturbed, so theirs are the results to expect.
    expected = {int(job["name"]) % TRACES: spikes for job, spikes in ended}
    return {
        "succeeded": sum(spikes is not None for _, spikes in ended),
        "failed": dict(Counter(job["error"]["code"] for job, _ in ended if job["error"])),
        "retried": sum(job["attempts"] > 1 for job, _ in ended),
        "lost": sum(not (stored[job["name"]] and endings[job["id"]]) for job, _ in ended),
        "doubled": sum(stored[job["name"]] > 1 or endings[job["id"]] > 1 for job, _ in ended),
        "different": sum(
            spikes not in (None, expected[int(job["name"]) % TRACES]) for job, spikes in ended
        ),
    }


def _memory_mb(site: Embedded) -> int:
    family = [process for program in site.programs() for process in program.family()]
    return round(sum(process.memory_info().rss for process in family) / 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--embedded", action="store_true", help="on SQLite, without Redis")
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    figures = soak(Embedded if options.embedded else Deployed, options.jobs, options.seed)
    for name, value in figures.items():
        print(f"{name:<11}{value}")
    before, after = figures["memory_mb"]
    faults = figures["lost"] + figures["doubled"] + figures["different"]
    sys.exit(1 if faults or after > ALLOWED_GROWTH * before else 0)


if __name__ == "__main__":
    main()
