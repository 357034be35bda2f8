"""docker-compose.yml: its commands are what every `deployed` test runs. Here is the rest."""

import re

import pytest
import yaml

from tests.support.deployment import COMPOSE_FILE, compose_services
from tests.support.requirements import ROOT
from tests.support.service import Api
from tests.support.traces import SPIKE_FRAMES, small_job


def test_a_job_runs_on_redis_and_postgresql_and_every_health_check_passes(deployed):
    api = deployed.api
    odd_text = {"name": "cell\0 12 µ", "metadata": {"note\0": "\0"}}
    path = api.run(small_job(groups=["a\0"] * 600, **odd_text))
    assert [spike["frame"] for spike in api.get(f"{path}/spikes")["spikes"]] == SPIKE_FRAMES
    assert api.get(path)["metadata"] == odd_text["metadata"]
    assert api.http.get("/v1/jobs/%00").status_code == 404
    assert Api(api.url).http.get(path).status_code == 401
    assert all(api.is_healthy(name) for name in ("api", "worker", "redis", "postgres"))
    assert api.redis.client.config_get("appendonly", "maxmemory-policy") == {
        "appendonly": "yes",
        "maxmemory-policy": "noeviction",
    }


def test_the_migrations_match_the_tables_on_postgresql(deployed):
    from tests.store.test_schema import differences

    url = deployed.api.environment("migrate")["FCAM_DATABASE_URL"]
    assert differences(database_url=url) == []


@pytest.mark.parametrize("given", ["POSTGRES_PASSWORD", "REDIS_PASSWORD"])
def test_no_secret_has_a_default(given):
    with pytest.raises(KeyError, match="_PASSWORD"):
        compose_services({given: "secret"})


def test_only_the_api_is_published():
    services = yaml.safe_load(COMPOSE_FILE.read_text())["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]


def test_the_image_does_not_run_as_root():
    assert re.findall(r"^USER (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE) == ["fcam"]
