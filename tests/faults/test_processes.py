"""Processes that die, stop or are told to."""

import signal
import time
from datetime import datetime

import pytest

from tests.faults.sites import LEASE_S, job_id
from tests.support.processes import eventually, is_gone
from tests.support.traces import endless_job, small_job


def test_a_killed_sampler_costs_one_attempt_and_changes_no_result(site, slow_job):
    path, sampler = site.freeze_midway(slow_job.body)
    sampler.kill()
    site.assert_ends_once(path, slow_job, attempts=2)


def test_a_job_that_always_kills_its_process_fails_alone_after_three_attempts(site):
    deadly = site.api.submit(endless_job(webhook_url=site.hooks.url()))
    harmless = site.api.submit(small_job())
    for attempt in (1, 2, 3):
        site.sampler_of(deadly, attempt).kill()

    job = site.api.wait(deadly)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 3, "worker_lost")
    assert "died 3 times" in site.api.http.get(f"{deadly}/result").json()["detail"]
    (call,) = eventually(lambda: site.calls_about(deadly))
    assert call.event["data"]["error"] == job["error"]
    other = site.api.wait(harmless)
    assert (other["status"], other["attempts"]) == ("succeeded", 1)
    assert 'fcam_job_failures_total{code="worker_lost"}' in site.api.http.get("/metrics").text


@pytest.mark.parametrize("method, ending", [("POST", "/cancel"), ("DELETE", "")])
def test_cancel_and_delete_free_the_slot_and_keep_the_sampler_warm(site, method, ending):
    path = site.api.submit(endless_job())
    site.api.await_sampling(path)
    assert site.api.http.request(method, path + ending).is_success

    following = site.api.run(small_job())
    site.worker.await_event("Job stopped", job_id=job_id(path))
    assert site.sampler_of(following).is_running()
    assert site.api.http.get(f"{path}/result").status_code == (409 if ending else 404)


def test_a_sampler_that_ignores_a_cancel_is_killed(embedded, slow_job):
    path, sampler = embedded.freeze_midway(slow_job.body)
    assert embedded.api.http.post(f"{path}/cancel").json()["status"] == "canceled"
    eventually(lambda: is_gone(sampler))
    embedded.api.run(small_job())
    assert embedded.api.get(path)["status"] == "canceled"


def test_a_killed_worker_leaves_no_process_and_loses_no_job(site, slow_job):
    """Embedded, the worker's process is the whole service."""
    path, sampler = site.freeze_midway(slow_job.body)
    queued = site.api.submit(small_job())
    family = site.worker.family()
    site.worker.process.suspend()
    sampler.resume()
    site.worker.kill()
    eventually(lambda: all(map(is_gone, family)), "the orphans to exit")

    site.restart_worker()
    site.assert_ends_once(path, slow_job, attempts=2)
    assert site.api.wait(queued)["status"] == "succeeded"


def test_a_killed_api_interrupts_no_job(deployed, slow_job):
    path, sampler = deployed.freeze_midway(slow_job.body)
    deployed.api.api.kill()
    sampler.resume()
    deployed.api.start_api()
    deployed.assert_ends_once(path, slow_job, attempts=1)


def test_a_worker_that_wakes_after_its_lease_changes_nothing(deployed, slow_job):
    path, sampler = deployed.freeze_midway(slow_job.body)
    sleeper = deployed.worker
    sleeper.process.suspend()
    sampler.resume()
    deployed.worker = deployed.api.start_worker()
    try:
        deployed.assert_ends_once(path, slow_job, attempts=2)
        ended = deployed.api.get(path)
        sleeper.process.resume()
        eventually(lambda: len(sleeper.events(job_id=job_id(path))) > 1, "the sleeper's verdict")
        assert not sleeper.events("Job succeeded", job_id=job_id(path))
        assert deployed.api.get(path) == ended
        deployed.assert_ends_once(path, slow_job, attempts=2)
    finally:
        sleeper.close()


@pytest.mark.parametrize(
    "site, stop",
    [("embedded", signal.SIGINT), ("embedded", signal.SIGTERM), ("deployed", signal.SIGTERM)],
    indirect=["site"],
)
def test_a_signal_hands_the_job_back_without_costing_an_attempt(site, stop, slow_job):
    path, _ = site.freeze_midway(slow_job.body)
    family = site.worker.family()
    site.worker.process.send_signal(stop)

    assert site.worker.process.wait(60) == 0
    assert all(map(is_gone, family))
    assert site.worker.events("Job handed back", job_id=job_id(path))
    assert "Traceback" not in site.worker.log
    site.restart_worker()
    site.assert_ends_once(path, slow_job, attempts=1)


def test_time_asleep_costs_neither_the_deadline_nor_an_attempt(embedded):
    embedded.restart_worker(FCAM_JOB_DEADLINE_S=LEASE_S + 1)
    embedded.api.run(small_job())
    path = embedded.api.submit(endless_job())
    embedded.sampler_of(path)
    family = embedded.worker.family()
    for process in family:
        process.suspend()
    time.sleep(LEASE_S + 1.2)
    woken_at = time.time()
    for process in family:
        process.resume()

    job = embedded.api.wait(path)
    assert (job["attempts"], job["error"]["code"]) == (1, "deadline_exceeded")
    assert datetime.fromisoformat(job["finished_at"]).timestamp() > woken_at + 2


def test_the_deadline_fails_a_job_with_its_reason(deployed):
    deployed.restart_worker(FCAM_JOB_DEADLINE_S=0.5)
    job = deployed.api.wait(deployed.api.submit(endless_job()))
    assert (job["status"], job["attempts"]) == ("failed", 1)
    assert job["error"]["code"] == "deadline_exceeded"
    assert "FCAM_JOB_DEADLINE_S" in job["error"]["message"]
