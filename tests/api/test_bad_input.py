"""Every bad request gets a 422 that points at its field, and creates nothing."""

import json

import numpy as np
import pytest

from tests.support.traces import small_job, small_trace

TRACE = small_trace().tolist()
EPOCHS = [{"start_s": 1, "stop_s": 5, "label": "a"}]
TIMES = (np.arange(600) / 30).tolist()


def replaced(frame, value):
    return [*TRACE[:frame], value, *TRACE[frame + 1 :]]


def nested(depth):
    return {"a": nested(depth - 1)} if depth else 1


def refusal(service, content):
    before = service.get("/v1/jobs", limit=1)["items"]
    answer = service.http.post("/v1/jobs", content=content)
    assert answer.status_code == 422, answer.text
    assert answer.headers["content-type"] == "application/problem+json"
    assert len(answer.text) < 5000
    assert str(TRACE[7]) not in answer.text
    after = service.get("/v1/jobs", limit=1)["items"]
    assert [job["id"] for job in after] == [job["id"] for job in before]
    return answer.json()["errors"][0]


BAD_FIELDS = [
    ({"trace": TRACE[:10]}, "/trace", "at least 50"),
    ({"trace": []}, "/trace", "at least 50"),
    ({"trace": [1.5] * 600}, "/trace", "constant"),
    ({"trace": [None] * 600}, "/trace", "0 frames"),
    ({"trace": replaced(3, float("inf"))}, "/trace/3", "infinite"),
    ({"trace": replaced(3, 1e300)}, "/trace/3", "infinite"),
    ({"trace": replaced(3, 10**400)}, "/trace", "too large"),
    ({"trace": replaced(4, "0.5")}, "/trace/4", "number"),
    ({"trace": replaced(5, True)}, "/trace/5", "number"),
    ({"trace": [TRACE]}, "/trace/0", "number"),
    ({"trace": "0.1, 0.2"}, "/trace", "list"),
    ({"frame_rate_hz": 0}, "/frame_rate_hz", "greater"),
    ({"frame_rate_hz": float("nan")}, "/frame_rate_hz", "finite"),
    ({"frame_rate_hz": None}, "/frame_rate_hz", "number"),
    ({"groups": ["a"] * 599}, "/groups", "600 frames but 599 labels"),
    ({"groups": []}, "/groups", "600 frames but 0 labels"),
    ({"groups": ["a"] * 599 + [None]}, "/groups/599", "label"),
    ({"groups": ["a"] * 599 + ["b" * 201]}, "/groups/599", "200 characters"),
    ({"groups": ["a"] * 600, "epochs": EPOCHS}, "/epochs", "not both"),
    ({"epochs": [{"start_s": 1000, "stop_s": 9000, "label": 1}]}, "/epochs", "milliseconds"),
    ({"epochs": [{"stop_s": 1, "label": "a"}]}, "/epochs/0/start_s", "required"),
    ({"split_epochs": True}, "/split_epochs", "nothing to split"),
    ({"neuropil": TRACE[1:]}, "/neuropil", "599"),
    ({"timestamps": TIMES[1:]}, "/timestamps", "599 timestamps"),
    ({"timestamps": [1000 * time for time in TIMES]}, "/timestamps", "seconds"),
    ({"timestamps": TIMES[::-1]}, "/timestamps", "goes back"),
    ({"timestamps": TIMES, "start_s": 3}, "/start_s", "first timestamp"),
    ({"priors": {"amplitude": {"shape": -1, "rate": 8}}}, "/priors/amplitude/shape", "greater"),
    ({"priors": {"amplitdue": {"shape": 8, "rate": 8}}}, "/priors/amplitdue", "spelling"),
    ({"a/b~c": 1}, "/a~1b~0c", "no such field"),
    ({"mcmc": {"iterations": 100, "burn_in": 100}}, "/mcmc/burn_in", "includes the burn-in"),
    ({"mcmc": {"iterations": 2_000_000}}, "/mcmc/iterations", "FCAM_MAX_ITERATIONS"),
    ({"preprocessing": {"joins": [600]}}, "/preprocessing/joins/0", "outside"),
    ({"fdr": 5}, "/fdr", "less"),
    ({"preset": "quick"}, "/preset", "'paper'"),
    ({"metadata": {"notes": "x" * 70_000}}, "/metadata", "bytes"),
    ({"metadata": nested(40)}, "", "FCAM_MAX_JSON_DEPTH"),
    ({"webhook_url": "http://127.0.0.1/"}, "/webhook_url", "FCAM_WEBHOOK_HOSTS"),
    ({str(key): 1 for key in range(100)}, "/0", "no such field"),
    ({str(key): 1 for key in range(5000)}, "", "a few fields"),
]


@pytest.mark.parametrize("fields, pointer, words", BAD_FIELDS)
def test_a_bad_field_is_named(service, fields, pointer, words):
    error = refusal(service, json.dumps(small_job(**fields)))
    assert error["pointer"] == pointer
    assert words in error["detail"]


BAD_BODIES = {
    "empty": (b"", "not valid JSON"),
    "cut short": (json.dumps(small_job()).encode()[:-30], "not valid JSON"),
    "not UTF-8": ('{"name": "µ"}'.encode("latin-1"), "not valid JSON"),
    "half a surrogate": (rb'{"name": "\ud800"}', "not valid JSON"),
    "no object": (json.dumps(TRACE).encode(), "JSON object"),
    "deep": (b"[" * 1_000_000, "nested"),
    "many lists": (b'{"metadata": [' + b"[]," * 600_000 + b"[]]}", "lists and objects"),
}


@pytest.mark.parametrize("content, words", BAD_BODIES.values(), ids=BAD_BODIES)
def test_a_body_that_is_no_request_is_refused(service, content, words):
    assert words in refusal(service, content)["detail"]


def test_brackets_and_quotes_in_text_are_not_nesting(service):
    name = '\\"' + "[{" * 100 + "\\"
    assert service.get(service.run(small_job(name=name, groups=["[[", ""] * 300)))["name"] == name


def test_what_other_programs_write_is_accepted(service):
    """A byte-order mark, NaN for a missing frame, and the content type of a bare `curl -d`."""
    body = json.dumps(small_job(trace=replaced(0, float("nan")), metadata={"x": float("nan")}))
    answer = service.http.post(
        "/v1/jobs/",
        content=body.encode("utf-8-sig"),
        headers={"Content-Type": "application/x-www-form-urlencoded", "Prefer": "wait=300"},
    )
    assert answer.json()["metadata"] == {"x": None}
    assert service.get(answer.json()["links"]["result"])["n_missing"] == 1


@pytest.mark.parametrize(
    "method, path, status",
    [
        ("GET", "/v1/nothing", 404),
        ("GET", "/v1/jobs/no-such-job", 404),
        ("GET", "/v1/jobs/no-such-job/result", 404),
        ("POST", "/v1/jobs/no-such-job/cancel", 404),
        ("PUT", "/v1/jobs", 405),
        ("GET", "/v1/jobs?limit=0", 422),
        ("GET", "/v1/jobs?status=done", 422),
        ("GET", "/v1/jobs?cursor=1%27", 422),
    ],
)
def test_every_error_is_a_problem_document(service, method, path, status):
    answer = service.http.request(method, path)
    assert (answer.status_code, answer.json()["status"]) == (status, status)
    assert answer.headers["content-type"] == "application/problem+json"
    assert answer.json().keys() >= {"type", "title", "code", "detail"}
    assert answer.headers.get("Allow") == ("GET, HEAD, POST" if status == 405 else None)
