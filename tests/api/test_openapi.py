"""The OpenAPI document is complete, works offline, and tells the truth."""

import re
import subprocess
import sys

import pytest

from tests.support.processes import PATIENCE_S
from tests.support.traces import QUICK, small_job, small_trace


def test_the_docs_page_needs_no_internet(service):
    page = service.http.get("/docs").text
    assert "//" not in "".join(addresses := re.findall(r'(?:src|href)="([^"]+)"', page))
    assert len(addresses) >= 2
    assert all(service.http.head(address).status_code == 200 for address in addresses)


def test_every_reference_resolves_and_every_setting_is_explained(service):
    document = service.http.get("/openapi.json")
    schemas = document.json()["components"]["schemas"]
    assert set(re.findall(r'"\$ref":"#/components/schemas/([^"]+)"', document.text)) <= set(schemas)
    assert set(schemas["JobRequest"]["required"]) == {"trace", "frame_rate_hz"}
    for section in ("JobRequest", "Priors", "Mcmc", "Preprocessing"):
        for name, field in schemas[section]["properties"].items():
            assert "description" in field or "$ref" in field, f"{section}.{name}"
    for name, prior in schemas["Priors"]["properties"].items():
        assert "default" in prior["description"].lower(), name


def test_a_pipeline_finds_the_right_rate_and_list_from_the_document_alone(service):
    document = service.get("/openapi.json")
    steps = re.findall(r"^\d\. `\w+ /v1/jobs(\S*)`", document["info"]["description"], re.MULTILINE)
    assert steps == ["", "/{id}", "/{id}/firing-rates", "/{id}/action-potentials"]
    meanings = {
        (owner, name): field.get("description", "")
        for owner, schema in document["components"]["schemas"].items()
        for name, field in schema.get("properties", {}).items()
    }
    assert [field for field, meaning in meanings.items() if not meaning] == []
    for (owner, name), meaning in meanings.items():
        assert name != "spike_rate_hz" or "`counts`" in meaning, owner
        of_jumps = name in ("n_spikes", "pps") or (owner == "GroupRate" and "rate_hz" in name)
        assert not of_jumps or name == "spike_rate_hz" or "jump" in meaning, owner


def test_the_example_request_runs(service):
    (example,) = service.get("/openapi.json")["components"]["schemas"]["JobRequest"]["examples"]
    spikes = service.get(f"{service.run(example)}/spikes")["spikes"]
    assert [spike["frame"] for spike in spikes] == [25, 70, 95]


@pytest.mark.release
def test_schemathesis_finds_no_500_and_no_answer_outside_the_schema(start_service, tmp_path):
    service = start_service()
    batch = {"traces": [small_trace().tolist()], "frame_rate_hz": 30, "mcmc": QUICK}
    real = {
        "jobs": service.run(small_job(groups=["a", "b"] * 300)),
        "batches": service.run(batch, "/v1/batches"),
    }
    # Reading routes get real ids, so that their answers are checked and not only their 404s.
    (tmp_path / "schemathesis.toml").write_text(
        "".join(
            f'[[operations]]\ninclude-method = "GET"\ninclude-path-regex = "^/v1/{kind}/"\n'
            f'parameters = {{ id = "{path.rpartition("/")[2]}" }}\n'
            for kind, path in real.items()
        )
    )
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,"
    checks += "response_headers_conformance,response_schema_conformance"
    options = ["--checks", checks, "--phases", "examples,fuzzing", "--max-examples", "12"]
    options += ["--seed", "1", "--generation-database", "none", "--suppress-health-check", "all"]
    run = subprocess.run(
        [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json", *options],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert int(re.search(r"(\d+) generated", run.stdout)[1]) > 100
