"""The cost of taking in a recording: python -m benchmarks.large_upload

Starts its own service on loopback, uploads simulated recordings, and cancels each batch rather
than fit it. Memory is given in copies of the data, and time beside one read of the same file.
The largest upload needs about 4 GB of free disk.
"""

import argparse
import json
import tempfile
import threading
import time
from contextlib import closing, suppress
from pathlib import Path

import httpx
import numpy as np
import psutil
from scipy.signal import lfilter

from benchmarks.running import shipped_service
from tests.support.service import Service
from tests.support.traces import endless_job

OPTIONS = {"frame_rate_hz": 30}
SAMPLE_EVERY_S = 0.02


def write_npy(path: Path, n_neurons: int, n_frames: int) -> Path:
    rng = np.random.default_rng(0)
    matrix = np.lib.format.open_memmap(path, "w+", np.float32, (n_neurons, n_frames))
    for row in matrix:
        row[:] = lfilter([1], [1, -0.9], rng.random(n_frames) < 0.01) + rng.normal(0, 0.2, n_frames)
    return path


def post(service: Service, path: Path) -> float:
    """The seconds from the first byte to the 202."""
    began = time.perf_counter()
    with path.open("rb") as file:
        form = {"options": json.dumps(OPTIONS)}
        answer = service.http.post("/v1/batches", files={"file": file}, data=form, timeout=900)
    elapsed = time.perf_counter() - began
    service.http.post(answer.raise_for_status().json()["links"]["cancel"]).raise_for_status()
    return elapsed


def seconds_to_read(path: Path) -> float:
    began = time.perf_counter()
    if path.suffix == ".csv":
        np.loadtxt(path, delimiter=",")
    else:
        np.load(path)
    return time.perf_counter() - began


def resident_bytes(service: Service) -> int:
    """Of the service and all its children, mapped files included."""
    total = 0
    for process in [service.program.process, *service.program.process.children(recursive=True)]:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def processor_seconds(service: Service) -> float:
    """Of the service and its children, living or ended. A busy machine hardly changes it."""
    family = [service.program.process, *service.program.process.children()]
    return sum(sum(process.cpu_times()[:4]) for process in family)


class Monitor(threading.Thread):
    """Samples the service's memory, and how long it takes to list a job."""

    def __init__(self, service: Service) -> None:
        super().__init__()
        self.service, self.done = service, threading.Event()
        self.memory: list[int] = []
        self.latencies: list[float] = []

    def run(self) -> None:
        with httpx.Client(base_url=self.service.url, trust_env=False, timeout=60) as http:
            while not self.done.wait(SAMPLE_EVERY_S):
                self.memory.append(resident_bytes(self.service))
                self.latencies.append(http.get("/v1/jobs?limit=1").elapsed.total_seconds())


def time_a_field_of_view(service: Service, folder: Path) -> None:
    binary, text = write_npy(folder / "small.npy", 200, 18_000), folder / "small.csv"
    np.savetxt(text, np.load(binary).T, fmt="%.5f", delimiter=",")
    for path in (binary, text):
        first, before = post(service, path), processor_seconds(service)
        later = [post(service, path) for _ in range(3)]
        work = (processor_seconds(service) - before) / len(later)
        reading = min(seconds_to_read(path) for _ in range(3))
        print(
            f"200 x 18,000 as {path.suffix}: accepted in {min(later):.2f} s ({first:.2f} s the "
            f"first time) with {work:.2f} s of processor time; NumPy reads it in {reading:.2f} s"
        )


def weigh_a_large_recording(service: Service, folder: Path, shape: tuple[int, int]) -> None:
    path = write_npy(folder / "large.npy", *shape)
    before, monitor = resident_bytes(service), Monitor(service)
    work = processor_seconds(service)
    monitor.start()
    try:
        elapsed = post(service, path)
    finally:
        monitor.done.set()
        monitor.join()
    size, growth = path.stat().st_size, max(monitor.memory) - before
    print(
        f"{shape[0]:,} x {shape[1]:,} as .npy ({size / 1e6:.0f} MB): accepted in {elapsed:.1f} s "
        f"with {processor_seconds(service) - work:.1f} s of processor time; "
        f"memory grew by {growth / 1e6:.0f} MB, {growth / size:.2f} copies of the data; other "
        f"requests took {1000 * np.quantile(monitor.latencies, 0.95):.0f} ms (95th percentile)"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--neurons", type=int, default=2000)
    parser.add_argument("--frames", type=int, default=120_000)
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as name,
        closing(shipped_service(Path(name), FCAM_NICENESS=0)) as service,
    ):
        # With its one slot held and frozen, the service fits nothing while it is measured.
        service.await_sampling(service.submit(endless_job()))
        samplers = service.program.process.children()
        for sampler in samplers:
            sampler.suspend()
        try:
            time_a_field_of_view(service, Path(name))
            weigh_a_large_recording(service, Path(name), (arguments.neurons, arguments.frames))
        finally:
            for sampler in samplers:
                with suppress(psutil.Error):
                    sampler.resume()


if __name__ == "__main__":
    main()
