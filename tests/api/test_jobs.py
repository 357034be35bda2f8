"""Submitting, following, listing and removing jobs."""

import json
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from tests.support.processes import eventually
from tests.support.traces import QUICK, endless_job, small_job, small_trace


@pytest.fixture
def running(service):
    path = service.submit(endless_job())
    service.await_sampling(path)
    yield path
    service.http.delete(path)


def test_a_job_from_its_202_to_its_deletion(service):
    metadata = {"mouse": "<m7>", "depth": [1, 2.5, None], "big": 2**70}
    answer = service.http.post("/v1/jobs", json=small_job(name="cell '12'", metadata=metadata))
    assert answer.status_code == 202
    path = answer.headers["Location"]
    assert path == answer.json()["links"]["self"] == f"/v1/jobs/{answer.json()['id']}"

    job = service.wait(path)
    expected = {"status": "succeeded", "progress": 1, "error": None, "batch_id": None}
    assert job.items() >= (expected | {"name": "cell '12'", "metadata": metadata}).items()
    times = [datetime.fromisoformat(job[f"{key}_at"]) for key in ("created", "started", "finished")]
    assert times == sorted(times)
    assert abs((datetime.now(UTC) - times[0]).total_seconds()) < 900
    assert service.http.post(job["links"].pop("cancel")).json()["status"] == "succeeded"
    assert all(service.get(link) for link in job["links"].values())

    assert service.http.delete(path).status_code == 204
    assert {service.http.get(link).status_code for link in job["links"].values()} == {404}


def test_a_running_job_reports_progress_and_has_no_result_until_it_ends(service, running):
    job = service.get(running)
    assert (job["status"], job["stage"], job["finished_at"]) == ("running", "sampling", None)
    assert 0 < job["progress"] < 1
    early = service.http.get(f"{running}/spikes")
    assert (early.status_code, early.json()["code"]) == (409, "not_finished")

    for _ in range(2):
        assert service.http.post(f"{running}/cancel").json()["status"] == "canceled"
    assert service.http.get(f"{running}/spikes").json()["code"] == "job_canceled"


@pytest.mark.parametrize(
    "prefer, applied",
    [("wait=0.2", "wait=0.2"), ("respond-async, WAIT = 0", "wait=0"), ("wait=soon", None)],
)
def test_a_wait_that_runs_out_gives_the_job_as_it_is(service, running, prefer, applied):
    answer = service.http.get(running, headers={"Prefer": prefer})
    assert answer.json()["status"] == "running"
    assert answer.headers.get("Preference-Applied") == applied


def test_waiting_takes_no_thread_from_other_requests(service, running):
    """The API has 40 threads, so 80 waiters that each held one would shut everyone else out."""
    process = service.program.process
    before = len(process.net_connections())
    with ThreadPoolExecutor(80) as pool:
        waiters = [pool.submit(service.wait, running) for _ in range(80)]
        try:
            eventually(lambda: len(process.net_connections()) >= max(before, 80))
            service.run(small_job())
            assert not any(waiter.done() for waiter in waiters)
        finally:
            service.http.post(f"{running}/cancel")
    assert {waiter.result()["status"] for waiter in waiters} == {"canceled"}


def test_a_retry_is_known_by_its_meaning_not_its_spelling(service):
    key = {"Idempotency-Key": uuid.uuid4().hex}
    body = small_job(metadata={"a": 1, "b": 2}, groups=["a", "b"] * 300)

    def post(text):
        return service.http.post("/v1/jobs", content=text, headers=key)

    first = post(json.dumps(body))
    assert post(json.dumps(body, indent=1, sort_keys=True)).json()["id"] == first.json()["id"]
    for change in (
        {"trace": small_trace(1).tolist()},
        {"groups": ["b", "a"] * 300},
        {"mcmc": QUICK | {"seed": 2}},
        {"name": "another"},
    ):
        assert post(json.dumps(body | change)).json()["code"] == "idempotency_key_reused"
    assert service.submit(body) != first.headers["Location"]


def test_pages_of_jobs_neither_repeat_nor_skip(service):
    paths = [service.run(small_job(seed)) for seed in range(5)]
    seen, page = [], service.get("/v1/jobs", limit=2, status="succeeded", batch_id="none")
    service.run(small_job())
    for _ in range(2):
        seen += page["items"]
        page = service.get("/v1/jobs", limit=2, status="succeeded", cursor=page["next_cursor"])
    seen += page["items"][:1]
    assert [job["links"]["self"] for job in seen] == paths[::-1]


def test_a_batchs_jobs_are_listed_in_the_order_of_its_neurons(service):
    traces = [small_trace(seed).tolist() for seed in range(3)]
    body = {"traces": traces, "names": ["c", "a", "b"], "frame_rate_hz": 30, "mcmc": QUICK}
    batch_id = service.get(service.run(body, "/v1/batches"))["id"]
    first = service.get("/v1/jobs", batch_id=batch_id, limit=2)
    last = service.get("/v1/jobs", batch_id=batch_id, limit=2, cursor=first["next_cursor"])
    assert [job["name"] for job in first["items"] + last["items"]] == ["c", "a", "b"]
    assert last["next_cursor"] is None
    assert last["items"][0]["links"]["batch"] == f"/v1/batches/{batch_id}"
    assert service.get("/v1/jobs", batch_id=batch_id, status="failed")["items"] == []
