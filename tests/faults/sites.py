"""Both forms of the service behind one face, so that one test can break either."""

import time
from dataclasses import dataclass

import psutil

from tests.support.deployment import Deployment
from tests.support.processes import eventually
from tests.support.service import Service
from tests.support.traces import small_job

LEASE_S = 3


@dataclass(frozen=True)
class SlowJob:
    """A job that is long enough to interrupt, and what it gives when it is left alone."""

    body: dict
    outcome: dict

    @classmethod
    def measured_on(cls, service):
        """By processor time, which a busy machine does not stretch."""
        service.run(small_job())
        iterations = 1000
        while True:
            body = small_job(n_frames=6000, mcmc={"iterations": iterations, "chains": 1, "seed": 7})
            before = {each: each.cpu_times().user for each in service.program.family()}
            path = service.run(body)
            started = service.program.await_event("Job started", job_id=job_id(path))
            sampler = psutil.Process(started["sampler_pid"])
            seconds = sampler.cpu_times().user - before[sampler]
            if seconds > 0.6:
                return cls(body, outcome(service, path))
            iterations = int(iterations * 0.8 / max(seconds, 0.08))


def outcome(api, path):
    parts = ("result", "spikes", "pps", "firing-rates", "clusters", "diagnostics")
    found = {part: api.get(f"{path}/{part}") for part in parts}
    del found["result"]["timing"]
    return found


def job_id(path):
    return path.rpartition("/")[2]


class Site:
    """`api` answers requests, and `worker` is the program that runs jobs, one at a time."""

    def __init__(self, hooks):
        self.hooks = hooks
        self.usual = {"FCAM_LEASE_S": LEASE_S, "FCAM_WEBHOOK_RETRY_S": 0.2, **hooks.settings}
        self._unusual = False

    def repaired(self):
        """Undo what the last test did."""
        if self._unusual or self.worker.process.poll() is not None:
            self.restart_worker()
        for status in ("queued", "running"):
            for job in self.api.get("/v1/jobs", status=status)["items"]:
                self.api.http.post(job["links"]["cancel"])
        self.api.run(small_job())
        return self

    def restart_worker(self, **variables):
        self.worker.close()
        self._unusual = bool(variables)
        self._start_worker(variables)

    def sampler_of(self, path, attempt=1):
        started = self.worker.await_event("Job started", job_id=job_id(path), attempt=attempt)
        return psutil.Process(started["sampler_pid"])

    def freeze_midway(self, body):
        """Submit a job, and leave its sampler frozen partway, so that no test races its end."""
        (sampler,) = self.samplers()
        sampler.suspend()
        path = self.api.submit(body | {"webhook_url": self.hooks.url()})

        def edged_forward():
            sampler.resume()
            time.sleep(0.02)
            sampler.suspend()
            time.sleep(0.06)
            return self.api.get(path)["progress"] > 0

        eventually(edged_forward, "the first progress")
        assert self.api.get(path)["status"] == "running"
        return path, sampler

    def samplers(self):
        children = self.worker.family()[1:]
        return [child for child in children if "sampler" in child.cmdline()]

    def assert_ends_once(self, path, slow_job, attempts):
        job = self.api.wait(path)
        assert (job["status"], job["error"], job["attempts"]) == ("succeeded", None, attempts)
        assert outcome(self.api, path) == slow_job.outcome
        calls = eventually(lambda: self.calls_about(path), "the webhook")
        assert {call.event["type"] for call in calls} == {"job.succeeded"}
        assert len({call.headers["webhook-id"] for call in calls}) == 1

    def calls_about(self, path):
        return [call for call in self.hooks.calls if call.event["data"]["id"] == job_id(path)]

    def close(self):
        self.api.close()


class EmbeddedSite(Site):
    def __init__(self, folder, hooks):
        super().__init__(hooks)
        self.api = Service(folder, **self.usual)
        self._variables = dict(self.api.variables)

    @property
    def worker(self):
        return self.api.program

    def _start_worker(self, variables):
        self.api.variables = self._variables | variables
        self.api.start()


class DeployedSite(Site):
    def __init__(self, folder, hooks):
        super().__init__(hooks)
        self.api = Deployment(folder, **self.usual)
        self._start_worker({})

    def repaired(self):
        for server in (self.api.redis, self.api.postgres):
            if server.program.process.poll() is not None:
                server.start()
        if self.api.api.process.poll() is not None:
            self.api.start_api()
        return super().repaired()

    def _start_worker(self, variables):
        self.worker = self.api.start_worker(**variables)
