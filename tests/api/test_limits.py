"""The operator's limits, and the order of the queue, on a service with one slot."""

import json
from contextlib import closing

import pytest

from tests.support.service import Service
from tests.support.traces import QUICK, endless_job, small_job, small_trace

LIMITS = {
    "FCAM_MAX_QUEUED_JOBS": 7,
    "FCAM_MAX_JSON_BYTES": 100_000,
    "FCAM_MAX_FRAMES": 1000,
    "FCAM_MAX_GROUPS": 5,
}


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    with closing(Service(tmp_path_factory.mktemp("limited"), **LIMITS)) as service:
        yield service


@pytest.mark.parametrize("declared", [True, False])
def test_a_body_that_is_too_long_gets_a_413(limited, declared):
    body = json.dumps(small_job(n_frames=20_000)).encode()
    answer = limited.http.post("/v1/jobs", content=body if declared else iter([body]))
    assert answer.status_code == 413
    assert "FCAM_MAX_JSON_BYTES" in answer.json()["detail"]


@pytest.mark.parametrize(
    "body, setting",
    [
        (small_job(n_frames=1001), "FCAM_MAX_FRAMES"),
        (small_job(timestamps=[(f + 500 * (f > 300)) / 30 for f in range(600)]), "FCAM_MAX_FRAMES"),
        (small_job(groups=list(range(6)) * 100), "FCAM_MAX_GROUPS"),
        (small_job(groups=[0, 1] * 300, split_epochs=True), "FCAM_MAX_GROUPS"),
    ],
)
def test_a_job_past_a_limit_is_told_the_setting(limited, body, setting):
    answer = limited.http.post("/v1/jobs", json=body)
    assert answer.status_code == 422
    assert setting in answer.json()["detail"]


def test_a_single_job_passes_a_batch_and_a_full_queue_answers_429(limited):
    blocker = limited.submit(endless_job())
    limited.await_sampling(blocker)
    traces = [small_trace(seed).tolist() for seed in range(6)]
    body = {"traces": traces, "frame_rate_hz": 30, "mcmc": QUICK}
    batch = limited.submit(body, "/v1/batches")
    retried = {"json": small_job(), "headers": {"Idempotency-Key": "single"}}
    single = limited.http.post("/v1/jobs", **retried).headers["Location"]

    for path, more in (("/v1/jobs", small_job()), ("/v1/batches", body)):
        answer = limited.http.post(path, json=more)
        assert (answer.status_code, answer.json()["code"]) == (429, "queue_full")
        assert int(answer.headers["Retry-After"]) > 0
    assert limited.http.post("/v1/jobs", **retried).headers["Location"] == single
    metrics = limited.metrics()
    assert (metrics["fcam_queue_depth"], metrics["fcam_jobs_running"]) == (7, 1)
    assert metrics["fcam_oldest_queued_job_age_seconds"] > 0

    limited.http.delete(blocker)
    batch_id = limited.wait(batch)["id"]
    started = [event["job_id"] for event in limited.program.events("Job started")][-7:]
    in_batch = [job["id"] for job in limited.get("/v1/jobs", batch_id=batch_id)["items"]]
    assert started == [limited.get(single)["id"], *in_batch]
    metrics = limited.metrics()
    assert metrics["fcam_queue_depth"] == metrics["fcam_oldest_queued_job_age_seconds"] == 0
    assert metrics['fcam_jobs_ended_total{status="canceled"}'] == 1
    assert metrics['fcam_jobs_ended_total{status="succeeded"}'] == 7
    assert metrics["fcam_job_duration_seconds_count"] == 7
    assert metrics["fcam_job_duration_seconds_sum"] > 0
