"""Whether a heavy request holds up the API: `python -m benchmarks.heavy_requests [WORD...]`.

Each route gets the heaviest request that the default limits allow, or one that differs from it only
in taking less long, while another process asks for /healthz every few milliseconds. Words choose
rows. It runs on loopback, on Linux, and fails if a 95th percentile is ten times the idle one.
"""

import http.client
import io
import json
import multiprocessing
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.running import print_table, shipped_service
from benchmarks.service_speed import peak_mb
from fcam_service.routes.batch_status import LINKED
from fcam_service.routes.jobs import RESULTS
from fcam_store.config import Config
from tests.support.service import Service
from tests.support.traces import endless_job, small_job, small_trace

ALLOWED_RATIO = 10
SHORTEST_S = 1.0
"""A quick request is repeated for this long."""
LIMITS = Config.model_construct()
BRIEF = {"iterations": 30, "burn_in": 5, "chains": 1}
LONG_FRAMES = 400_000
MB = 1e6


@dataclass
class Request:
    method: str
    path: str
    status: int = 200
    content: bytes = b""
    form: dict[str, Any] = field(default_factory=dict)
    once: bool = False
    then: str = ""
    """What to post next, below the new work's path."""


def probe(port: int, pipe: Connection) -> None:
    """Between two messages it times /healthz, and then answers with the times."""
    connection = http.client.HTTPConnection("127.0.0.1", port)
    while pipe.recv():
        times = []
        while not pipe.poll(0.004):
            began = time.perf_counter()
            connection.request("GET", "/healthz")
            connection.getresponse().read()
            times.append(time.perf_counter() - began)
        pipe.recv()
        pipe.send(times)
        connection.close()


def as_json(**fields: object) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode()


def trials(count: int, n_labels: int, seconds: float) -> list[dict[str, object]]:
    step = seconds / (count + 2)
    starts = step * np.arange(1, count + 1)
    return [
        {"start_s": start, "stop_s": start + step / 2, "label": f"s{i % n_labels}"}
        for i, start in enumerate(starts.round(4).tolist())
    ]


def form(traces: Any, **options: object) -> dict[str, Any]:
    np.save(file := io.BytesIO(), np.asarray(traces, np.float32))
    options |= {"frame_rate_hz": 30, "layout": "neurons_by_frames", "mcmc": BRIEF}
    return {"files": {"file": ("F.npy", file.getvalue())}, "data": {"options": json.dumps(options)}}


class Requests:
    """The stored work that the requests read is made when it is first needed."""

    def __init__(self, service: Service) -> None:
        self.service = service

    @cached_property
    def job(self) -> str:
        epochs = trials(4000, LIMITS.max_groups - 1, LONG_FRAMES / 30)
        return self.service.run(small_job(n_frames=LONG_FRAMES, epochs=epochs, mcmc=BRIEF))

    @cached_property
    def batch(self) -> str:
        traces = [small_trace(seed, 120_000) for seed in range(6)]
        return self._batch(form(traces, epochs=trials(4000, LIMITS.max_groups - 1, 4000)))

    @cached_property
    def mostly_skipped(self) -> str:
        """Every answer about it names each neuron that was left out."""
        traces = np.zeros((LIMITS.max_neurons, 60))
        traces[0] = small_trace()[:60]
        return self._batch(form(traces, metadata={"notes": [0] * 30_000}))

    def of_jobs(self) -> Iterator[tuple[str, Callable[[], Request]]]:
        def post(start: bytes, item: bytes, count: int, end: bytes, status: int) -> Request:
            return Request("POST", "/v1/jobs", status, start + item * count + end, once=True)

        def heaviest() -> Request:
            n = LIMITS.max_frames
            trace = small_trace(0, n).tolist()
            lists = {"trace": trace, "neuropil": trace[::-1], "groups": ["grating 270"] * n}
            stamps = (np.arange(n) / 30).round(4).tolist()
            body = as_json(frame_rate_hz=30, timestamps=stamps, **lists)
            return Request("POST", "/v1/jobs", 202, body, once=True)

        def long_list() -> Request:
            options = {"metadata": {"notes": [0] * 30_000}}
            self._post(form([small_trace()[:60]] * 1000, **options))
            return Request("GET", "/v1/jobs?limit=1000")

        start = b'{"frame_rate_hz":30,"trace":['
        yield "POST /jobs: 5,000,000 frames, four lists", heaviest
        yield (
            "refused: 50 MB of `0.1,0.2,`",
            lambda: post(start, b"0.1,0.2,", 6_250_000, b"0]}", 422),
        )
        yield "refused: 256 MiB of it", lambda: post(start, b"0.1,0.2,", 2**25 - 9, b"0]}", 422)
        yield "refused: at the last value", lambda: post(start, b"0.1234,", 4_999_999, b'""]}', 422)
        yield (
            "refused: a constant trace",
            lambda: post(start, b"0.1234,", 4_999_999, b"null]}", 422),
        )
        yield "GET /jobs: 1,000 with 60 kB of metadata", long_list
        for part in RESULTS:
            yield f"GET /jobs/{part}", lambda part=part: Request("GET", f"{self.job}/{part}")

    def of_batches(self) -> Iterator[tuple[str, Callable[[], Request]]]:
        def many_neurons() -> Request:
            traces = np.tile(small_trace()[:500], (LIMITS.max_neurons, 1))
            return Request("POST", "/v1/batches", 202, form=form(traces), once=True, then="/cancel")

        def deletion() -> Request:
            path = self.service.get("/v1/batches", limit=1)["items"][0]["links"]["self"]
            return Request("DELETE", path, 204, once=True)

        def in_json() -> Request:
            body = as_json(frame_rate_hz=30, traces=[small_trace(0, 120_000).tolist()] * 300)
            return Request("POST", "/v1/inspect", 200, body, once=True)

        def too_long() -> Request:
            body = b'{"frame_rate_hz":30,"traces":[[' + b"0.1,0.2," * 6_250_000 + b"0]]}"
            return Request("POST", "/v1/batches", 422, body, once=True)

        yield "refused: 50 MB as a batch", too_long
        yield "POST /inspect: 36,000,000 values as JSON", in_json
        yield "POST /batches, then /cancel: 50,000 neurons", many_neurons
        yield "DELETE /batches: 50,000 neurons", deletion
        yield "GET /batches/{id}: 49,999 skipped", lambda: Request("GET", self.mostly_skipped)
        yield (
            "GET /batches: the same",
            lambda: self.mostly_skipped and Request("GET", "/v1/batches"),
        )
        exports = [f"export?format={kind}" for kind in ("npz", "mat", "nwb", "zip")]
        for part in (*LINKED[1:], "report", "report.html", *exports):
            yield f"GET /batches/{part}", lambda part=part: Request("GET", f"{self.batch}/{part}")

    def of_responses(self) -> Iterator[tuple[str, Callable[[], Request]]]:
        def most_trials(seconds: float) -> bytes:
            return as_json(trials=trials(LIMITS.max_trials, 8, seconds))

        def behaviour(seconds: float) -> bytes:
            times = np.linspace(0, seconds, LIMITS.max_behaviour_samples)
            values = np.column_stack([np.sin(times / 7), np.cos(times / 11)]).round(3)
            return as_json(values=values.tolist(), timestamps=times.round(5).tolist(), bins=100)

        def refit(_: float) -> bytes:
            return as_json(fdr=0.1)

        for kind, seconds in (("job", LONG_FRAMES / 30), ("batch", 4000)):
            rows = [("responses", "100,000 trials", most_trials, 200)]
            rows += [("tuning", "5,000,000 pairs, 10,000 bins", behaviour, 200)]
            rows += [("ensembles", "100,000 trials", most_trials, 200)] * (kind == "batch")
            rows += [("refit", "", refit, 202)]
            for route, what, body, status in rows:

                def make(kind=kind, route=route, body=body, seconds=seconds, status=status):
                    path = f"{getattr(self, kind)}/{route}"
                    return Request("POST", path, status, body(seconds), once=True)

                yield f"POST /{kind}/{route}: {what}".rstrip(": "), make

    def _post(self, upload: dict[str, Any]) -> str:
        with slot_taken(self.service):
            return self.service.http.post("/v1/batches", **upload).headers["Location"]

    def _batch(self, upload: dict[str, Any]) -> str:
        path = self.service.http.post("/v1/batches", **upload).headers["Location"]
        assert self.service.wait(path)["status"] == "succeeded"
        return path


@contextmanager
def slot_taken(service: Service) -> Iterator[None]:
    """A frozen fit keeps what is submitted from running, and it is canceled afterwards."""
    blocker = service.submit(endless_job())
    job_id = service.await_sampling(blocker)["id"]
    sampler = psutil.Process(
        service.program.await_event("Job started", job_id=job_id)["sampler_pid"]
    )
    sampler.suspend()
    try:
        yield
    finally:
        while queued := service.get("/v1/jobs", status="queued", limit=1)["items"]:
            links = queued[0]["links"]
            service.http.post(f"{links.get('batch', links['self'])}/cancel")
        sampler.resume()
        service.http.delete(blocker)


@contextmanager
def memory_growth(service: Service) -> Iterator[dict[str, float]]:
    """How far the API and its children rise above where they were, in MB."""
    peaks = {}
    for process in service.program.family():
        with suppress(psutil.Error, OSError):
            if "sampler" not in process.cmdline():
                Path(f"/proc/{process.pid}/clear_refs").write_text("5")  # forgets the peak so far
                peaks[process] = [peak_mb(process)] * 2
    growth, done = {}, threading.Event()

    def look() -> None:
        for process, (before, _) in peaks.items():
            with suppress(OSError, TypeError):  # a child that has worked long is retired
                peaks[process] = [before, peak_mb(process)]

    def watch() -> None:
        while not done.wait(0.1):
            look()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    yield growth
    done.set()
    watcher.join()
    look()
    for process, (before, after) in peaks.items():
        name = "api" if process.pid == service.program.process.pid else "child"
        growth[name] = max(growth.get(name, 0), round(after - before))


def send(service: Service, request: Request) -> float:
    """Returns the seconds of one. The answer is not unpacked, which would take a core."""
    began, count = time.perf_counter(), 0
    body = request.form or {"content": request.content}
    while not count or (not request.once and time.perf_counter() - began < SHORTEST_S):
        with service.http.stream(request.method, request.path, **body) as answer:
            assert answer.status_code == request.status, answer.read()
            for _ in answer.iter_raw():
                pass
        if request.then:
            service.http.post(answer.headers["Location"] + request.then).raise_for_status()
        count += 1
    return (time.perf_counter() - began) / count


def main() -> None:
    words, rows = sys.argv[1:], []
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(shipped_service(Path(folder))) as service,
    ):
        pipe, theirs = multiprocessing.Pipe()
        multiprocessing.Process(target=probe, args=(service.port, theirs), daemon=True).start()

        def probed(work: Callable[[], Any]) -> tuple[Any, list[float]]:
            pipe.send(True)
            outcome = work()
            pipe.send(True)
            return outcome, pipe.recv()

        requests, idle = Requests(service), []
        small = service.run(small_job())
        for name, make in (*requests.of_jobs(), *requests.of_batches(), *requests.of_responses()):
            if words and not any(word in name for word in words):
                continue
            request = make()
            with slot_taken(service) if request.status == 202 else nullcontext():
                service.get(f"{small}/trials")  # so that a child is warm
                idle += probed(lambda: time.sleep(0.3))[1]
                with memory_growth(service) as growth:
                    seconds, times = probed(partial(send, service, request))
            rows.append((name, len(request.content) / MB, seconds, growth, times))
            idle_ms, busy_ms = (1000 * np.quantile(each, 0.95) for each in (idle, times))
            so_far = f"{busy_ms:.1f} ms against {idle_ms:.1f}, {seconds:.1f} s, MB: {growth}"
            print(f"{name}: {so_far}", file=sys.stderr)
    idle_s = np.quantile(idle, 0.95)
    print(f"Idle, the 95th percentile of /healthz is {1000 * idle_s:.2f} ms.")
    ratios = [np.quantile(times, 0.95) / idle_s for *_, times in rows]
    print_table(
        ["Request", "Body, MB", "Seconds", "p95 / idle", "Longest, ms", "API, MB", "Child, MB"],
        (
            [name, f"{body:.0f}", f"{seconds:.1f}", f"{ratio:.1f}", f"{1000 * max(times):.0f}"]
            + [f"{growth.get(part, 0):.0f}" for part in ("api", "child")]
            for (name, body, seconds, growth, times), ratio in zip(rows, ratios, strict=True)
        ),
    )
    sys.exit(int(max(ratios) > ALLOWED_RATIO))


if __name__ == "__main__":
    main()
