"""The client on a connection that fails."""

from uuid import uuid4

import pytest

from fcam import Client, FcamError
from tests.support.recordings import write_table
from tests.support.relay import relay_to
from tests.support.traces import QUICK, small_trace


@pytest.fixture
def relay(service, monkeypatch):
    monkeypatch.setattr("fcam.client.connection.FIRST_PAUSE_S", 0.01)
    with relay_to(service.url) as between:
        yield between


@pytest.fixture
def client(relay):
    with Client(relay.url, api_key="") as connected:
        yield connected


def named(service, path, name):
    return [item["id"] for item in service.get(path)["items"] if item["name"] == name]


def test_a_lost_answer_makes_no_second_job(service, relay, client):
    name, relay.mishaps = str(uuid4()), [502, "lose", 429, "cut"]
    job = client.submit(small_trace(), 30, mcmc=QUICK, name=name).wait()
    assert relay.requests.count(("POST", "/v1/jobs")) == 5
    assert named(service, "/v1/jobs", name) == [job.id]


def test_an_upload_and_a_download_start_again_from_their_first_byte(
    service, relay, client, tmp_path
):
    name, relay.mishaps = str(uuid4()), ["lose", "lose"]
    batch = client.submit_batch(write_table(tmp_path / "t.csv"), mcmc=QUICK, name=name).wait()
    assert named(service, "/v1/batches", name) == [batch.id]

    relay.mishaps = ["cut"]
    whole = service.http.get(f"/v1/batches/{batch.id}/export").content
    assert batch.export(tmp_path / "rates.csv").read_bytes() == whole

    relay.mishaps = ["lose"]
    batch.delete()
    assert named(service, "/v1/batches", name) == []


def test_a_key_of_one_s_own_finds_the_job_again(client):
    key = str(uuid4())
    first, second = (
        client.submit(small_trace(), 30, mcmc=QUICK, idempotency_key=key) for _ in "12"
    )
    assert first.wait().id == second.id


def test_a_refusal_is_not_repeated(relay, client):
    with pytest.raises(FcamError, match="constant"):
        client.submit([1.0] * 100, 30)
    assert len(relay.requests) == 1


def test_patience_ends_with_the_address_and_the_remedy(relay):
    relay.mishaps = ["lose"] * 1000
    with Client(relay.url, api_key="", retry_s=0.1) as client, pytest.raises(FcamError) as raised:
        client.job("any")
    assert raised.value.code == "unreachable"
    assert relay.url in str(raised.value)
    assert "fcam serve" in str(raised.value)


@pytest.mark.parametrize("mishap", [404, lambda _: b"<html>Sign in</html>"])
def test_some_other_server_is_told_from_fcam(relay, client, mishap):
    relay.mishaps = [mishap]
    with pytest.raises(FcamError, match="not as fcam does"):
        client.job("any")


def test_fields_from_a_later_release_are_ignored(relay, client):
    job = client.submit(small_trace(), 30, mcmc=QUICK).wait()
    relay.mishaps = [lambda answer: answer.replace(b'":{"', b'":{"from_the_future":1,"')]
    assert job.result().settings.mcmc.iterations == QUICK["iterations"]
