"""Programs written for an earlier release keep working, and what it stored opens whole."""

import copy
import gzip
import json

import pytest

from fcam_store.store import DATABASE_FILE
from tests.release.compatibility import ApiChange, lost_values
from tests.release.snapshots import releases
from tests.support.traces import SPIKE_FRAMES

each_release = pytest.mark.parametrize("release", releases(), ids=lambda folder: folder.name)


def document_of(release):
    return json.loads((release / "openapi.json").read_text())


@each_release
def test_its_database_gives_its_answers_and_its_queue_runs(release, start_service, tmp_path):
    kept = json.loads(gzip.decompress((release / "answers.json.gz").read_bytes()))
    (tmp_path / "data").mkdir()
    database = gzip.decompress((release / "database.sqlite3.gz").read_bytes())
    (tmp_path / "data" / DATABASE_FILE).write_bytes(database)
    service = start_service(key=kept["key"], FCAM_REQUIRE_KEYS="true")

    for path, answer in kept["answers"].items():
        assert list(lost_values(answer, service.get(path), path)) == []
    service.http.post(f"{kept['blocker']}/cancel")
    assert service.wait(kept["unfinished"])["status"] == "succeeded"
    called = service.get(f"{kept['unfinished']}/spikes")
    assert (called["fdr"], [spike["frame"] for spike in called["spikes"]]) == (0.1, SPIKE_FRAMES)


@each_release
def test_its_api_is_still_there(release, service):
    assert list(ApiChange(document_of(release), service.get("/openapi.json")).breaks()) == []


@pytest.mark.parametrize(
    "model, change, verdict",
    [
        ("Job", lambda job: job["properties"].update(new={"type": "string"}), None),
        ("Job", lambda job: job["properties"].pop("progress"), "progress is gone"),
        ("Spike", lambda spike: spike["properties"]["frame"].update(type="string"), "another type"),
        ("Interval", lambda interval: interval["required"].remove("lower"), "now optional"),
        ("JobRequest", lambda request: request["required"].append("name"), "now required"),
        ("JobRequest", lambda request: request["properties"]["fdr"].update(maximum=0.1), "less"),
        ("JobRequest", lambda request: request["properties"]["preset"]["enum"].pop(), "less"),
    ],
)
def test_the_comparison_of_documents_tells_an_addition_from_a_break(model, change, verdict):
    old = document_of(releases()[0])
    new = copy.deepcopy(old)
    change(new["components"]["schemas"][model])
    breaks = " ".join(ApiChange(old, new).breaks())
    assert verdict in breaks if verdict else not breaks


def test_the_comparison_of_answers_tells_an_addition_from_a_loss():
    old = {"a": [{"b": 1.0}], "c": "x"}
    assert list(lost_values(old, {"a": [{"b": 1.0, "new": 2}], "c": "x"})) == []
    assert list(lost_values(old, {"a": [{"b": 1.1}]})) == ["/a/0/b", "/c"]
