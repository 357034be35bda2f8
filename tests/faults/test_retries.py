"""Clients that send a request again, and receivers that fail."""

import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.processes import eventually
from tests.support.traces import QUICK, small_job, small_trace


def small_batch(n_neurons=3, **fields):
    traces = [small_trace(seed).tolist() for seed in range(n_neurons)]
    return {"traces": traces, "frame_rate_hz": 30, "mcmc": QUICK} | fields


@pytest.mark.parametrize("path, body", [("/v1/jobs", small_job()), ("/v1/batches", small_batch())])
def test_concurrent_retries_make_one_submission(site, path, body):
    name = uuid.uuid4().hex

    def post(body):
        return site.api.http.post(
            path, json=body | {"name": name}, headers={"Idempotency-Key": name}
        )

    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(post, [body] * 6))
    assert {answer.status_code for answer in answers} == {202}
    (location,) = {answer.headers["Location"] for answer in answers}
    assert site.api.wait(location)["status"] == "succeeded"
    assert [item["name"] for item in site.api.get(path)["items"]].count(name) == 1
    assert post(body | {"fdr": 0.01}).status_code == 409


def test_a_batch_calls_its_webhook_once_at_its_end(site):
    path = site.api.run(small_batch(webhook_url=site.hooks.url()), "/v1/batches")
    (call,) = eventually(lambda: site.calls_about(path))
    assert call.event["type"] == "batch.succeeded"


def test_a_webhook_is_retried_with_one_id_and_no_redirect_is_followed(site):
    hooks, route = site.hooks, f"/{uuid.uuid4().hex}?token=only-for-the-receiver"
    hooks.answers[route] = [(500, {}), (307, {"Location": hooks.url("/elsewhere")})]
    site.api.run(small_job(webhook_url=hooks.url(route)))

    eventually(lambda: len(hooks.received(route)) == 3, "two retries")
    eventually(lambda: "fcam_webhooks_pending 0.0" in site.api.http.get("/metrics").text)
    calls = hooks.received(route)
    assert len(calls) == 3
    assert len({(call.headers["webhook-id"], call.body) for call in calls}) == 1
    assert calls[-1].event["type"] == "job.succeeded"
    assert not hooks.received("/elsewhere")
    assert "only-for-the-receiver" not in site.worker.log


def test_an_owed_webhook_survives_a_kill(embedded):
    hooks, route = embedded.hooks, f"/{uuid.uuid4().hex}"
    hooks.answers[route] = [(503, {})] * 100
    embedded.api.run(small_job(webhook_url=hooks.url(route)))
    eventually(lambda: len(hooks.received(route)) >= 2)
    embedded.worker.kill()
    refused = len(hooks.received(route))
    hooks.answers[route] = []

    embedded.restart_worker()
    eventually(lambda: len(hooks.received(route)) > refused, "a call after the restart")
    assert len({call.headers["webhook-id"] for call in hooks.received(route)}) == 1


def test_a_webhook_to_a_receiver_that_is_not_listed_is_refused(embedded, receiver):
    listed = embedded.hooks.host
    for url in (receiver.url(), f"http://{listed}@{receiver.host}/", f"ftp://{listed}/", "::"):
        answer = embedded.api.http.post("/v1/jobs", json=small_job(webhook_url=url))
        assert answer.status_code == 422
        assert answer.json()["errors"][0]["pointer"] == "/webhook_url"
    assert not receiver.calls


def test_a_receiver_that_is_gone_or_asks_for_a_pause_is_heeded(embedded):
    hooks, gone, busy = embedded.hooks, f"/{uuid.uuid4().hex}", f"/{uuid.uuid4().hex}"
    hooks.answers[gone], hooks.answers[busy] = [(410, {})], [(429, {"Retry-After": "2"})]
    for route in (gone, busy):
        embedded.api.run(small_job(webhook_url=hooks.url(route)))
    eventually(lambda: len(hooks.received(busy)) == 2)
    first, second = (int(call.headers["webhook-timestamp"]) for call in hooks.received(busy))
    assert second - first >= 2
    assert len(hooks.received(gone)) == 1
    embedded.worker.await_event("Webhook given up", cause="HTTP 410")
