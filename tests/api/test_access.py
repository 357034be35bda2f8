"""Who may call the service, and what they see."""

import re
from contextlib import closing

import pytest

from tests.recordings.uploading import finished, upload
from tests.support.processes import eventually, run_fcam
from tests.support.receiver import Receiver
from tests.support.service import Api, Service, make_key
from tests.support.traces import QUICK, small_job, small_trace


@pytest.mark.parametrize(
    "header, value, code",
    [
        ("Host", "lab.example", "foreign_host"),
        ("Host", "localhost.lab.example:8000", "foreign_host"),
        ("Host", "127.0.0.1.lab.example", "foreign_host"),
        ("Origin", "https://lab.example", "foreign_origin"),
        ("Origin", "http://127.0.0.1:1", "foreign_origin"),
        ("Origin", "null", "foreign_origin"),
    ],
)
def test_without_keys_a_foreign_page_is_refused(service, header, value, code):
    for method, path in (("POST", "/v1/jobs"), ("GET", "/v1/jobs"), ("GET", "/")):
        answer = service.http.request(method, path, json=small_job(), headers={header: value})
        assert (answer.status_code, answer.json()["code"]) == (403, code)


@pytest.mark.parametrize("host", ["localhost:8000", "LOCALHOST", "127.0.0.1:8000", "[::1]:8000"])
def test_without_keys_its_own_pages_are_served(service, host):
    answer = service.http.get("/v1/jobs", headers={"Host": host, "Origin": f"http://{host}"})
    assert answer.status_code == 200


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    """A service that needs keys, with a client for each of two owners."""
    folder = tmp_path_factory.mktemp("keyed")
    keys = {owner: make_key(folder, owner) for owner in ("ana", "ben")}
    variables = {"FCAM_REQUIRE_KEYS": "true", "FCAM_LOG_LEVEL": "DEBUG"}
    with (
        closing(Receiver()) as receiver,
        closing(Service(folder, **variables, **receiver.settings)) as service,
    ):
        service.keys, service.receiver = keys, receiver
        service.ana, service.ben = (Api(service.url, key) for key in keys.values())
        yield service


def operations(api):
    paths = api.get("/openapi.json")["paths"]
    return [(method.upper(), path) for path, methods in paths.items() for method in methods]


def test_every_route_but_the_health_checks_needs_a_key(keyed):
    for client in (keyed, Api(keyed.url, "fcam_00000000_wrong")):
        for method, path in operations(keyed):
            answer = client.http.request(method, path)
            assert (answer.status_code == 401) == (path not in ("/healthz", "/readyz")), path
    assert keyed.http.get("/v1/jobs").headers["WWW-Authenticate"] == "Bearer"
    assert keyed.ana.http.get("/v1/jobs", headers={"Host": "lab.example"}).status_code == 200


def test_another_owners_jobs_and_batches_do_not_exist_on_any_route(keyed):
    batch = {"traces": [small_trace().tolist()], "frame_rate_hz": 30, "mcmc": QUICK}
    owned = {
        "/v1/jobs": keyed.ana.run(small_job()),
        "/v1/batches": keyed.ana.run(batch, "/v1/batches"),
    }
    routes = [(method, path) for method, path in operations(keyed) if "{" in path]
    routes = [route for route in routes if "/studies/" not in route[1]]  # see tests/studies
    assert len(routes) > 15
    for method, path in routes:
        kind, rest = re.fullmatch(r"(/v1/\w+)/\{\w+\}(.*)", path).groups()
        answer = keyed.ben.http.request(method, owned[kind] + rest, params={"format": "csv"})
        assert answer.status_code == 404, (method, path)
    for kind, path in owned.items():
        assert keyed.ana.get(path)["id"] not in keyed.ben.http.get(kind).text
    batch_id = keyed.ana.get(owned["/v1/batches"])["id"]
    assert keyed.ben.get("/v1/jobs", batch_id=batch_id)["items"] == []


def test_an_upload_is_its_owner_s_alone_and_calls_its_webhook(keyed):
    path = finished(keyed.ana, upload(keyed.ana, webhook_url=keyed.receiver.url()))
    reading = [("GET", route) for route in ("", "/summary", "/raster", "/export")]
    for method, route in [*reading, ("POST", "/cancel"), ("DELETE", "")]:
        assert keyed.ben.http.request(method, path + route).status_code == 404
        assert keyed.http.request(method, path + route).status_code == 401
    assert keyed.ben.get("/v1/batches")["items"] == []
    assert {upload(keyed, path=p).status_code for p in ("/v1/batches", "/v1/inspect")} == {401}
    batch = keyed.ana.get(path)
    assert batch["status"] == "succeeded"
    (call,) = eventually(keyed.receiver.received, "the webhook")
    assert (call.event["type"], call.event["data"]["id"]) == ("batch.succeeded", batch["id"])


def test_owners_do_not_share_idempotency_keys(keyed):
    ids = {
        client.http.post("/v1/jobs", json=small_job(), headers={"Idempotency-Key": "1"}).json()[
            "id"
        ]
        for client in (keyed.ana, keyed.ben)
    }
    assert len(ids) == 2


def test_a_revoked_key_stops_at_once_and_its_owners_jobs_stay(keyed):
    key = make_key(keyed.folder, "ana")
    second = Api(keyed.url, key)
    path = second.run(small_job())
    key_id = key.split("_")[1]
    assert run_fcam("keys", "revoke", key_id, "--data-dir", keyed.data_dir).returncode == 0
    assert second.http.get(path).status_code == 401
    assert keyed.ana.get(path)["status"] == "succeeded"
    listing = run_fcam("keys", "list", "--data-dir", keyed.data_dir).stdout
    assert re.search(rf"{key_id} .* revoked +ana", listing)

    stored = b"".join(file.read_bytes() for file in keyed.data_dir.glob("fcam.sqlite3*"))
    assert key_id.encode() in stored
    for secret in (each.split("_")[2] for each in (key, *keyed.keys.values())):
        assert secret.encode() not in stored
        assert secret not in listing + keyed.program.log
