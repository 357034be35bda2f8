"""Fitting stored traces again."""

import gzip
import json

from fcam_store.store import DATABASE_FILE
from tests.release.snapshots import releases
from tests.support.traces import QUICK, small_job, small_trace

EPOCHS = [{"start_s": start, "stop_s": start + 2, "label": "tone"} for start in (1, 3, 10)]


def without_timing(service, path):
    return service.get(f"{path}/result") | {"timing": None}


def test_a_job_keeps_what_is_not_changed_and_gets_what_an_upload_would(service):
    given = {"epochs": EPOCHS, "name": "cell", "metadata": {"day": 1}, "window_s": [0, 1]}
    first = service.run(small_job(**given))
    again = service.run({"fdr": 0.2, "mcmc": {"seed": 5}}, f"{first}/refit")
    direct = service.run(small_job(**given, fdr=0.2, mcmc=QUICK | {"seed": 5}))
    assert without_timing(service, again) == without_timing(service, direct)
    assert service.get(f"{again}/trials") == service.get(f"{first}/trials")
    assert (service.get(again)["name"], service.get(again)["metadata"]) == ("cell", {"day": 1})

    split = service.run({"split_epochs": True}, f"{again}/refit")
    assert service.get(f"{split}/epochs")["groups"] == ["none", "tone #1", "tone #2", "tone #3"]
    assert service.get(f"{split}/responses")["design"]["groups"] == ["tone"]
    relabelled = service.run({"groups": ["a"] * 300 + ["b"] * 300}, f"{first}/refit")
    assert [trial["label"] for trial in service.get(f"{relabelled}/trials")["trials"]] == ["a", "b"]


def test_a_batch_with_other_labels_and_neurons(service):
    traces = [small_trace(seed).tolist() for seed in range(3)]
    body = {"traces": traces, "names": ["a", "b", "c"], "frame_rate_hz": 30, "mcmc": QUICK}
    first = service.run(body, "/v1/batches")
    again = service.run({"trials": EPOCHS, "exclude": ["b"]}, f"{first}/refit")
    batch = service.get(again)
    assert (batch["n_neurons"], batch["groups"]) == (2, ["none", "tone"])
    assert [each["name"] for each in batch["skipped"]] == ["b"]
    assert service.http.delete(first).status_code == 204
    listed = service.get(f"{again}/action-potentials", group="tone")["neurons"]
    assert [(row["name"], len(row["action_potentials"])) for row in listed] == [("a", 3), ("c", 3)]


def test_a_retry_makes_nothing_new_and_a_bad_change_is_named(service):
    path, key = f"{service.run(small_job())}/refit", {"Idempotency-Key": "refit once"}
    first, second = (service.http.post(path, headers=key | {"Prefer": "wait=60"}) for _ in "12")
    assert (first.status_code, first.json()["id"]) == (202, second.json()["id"])
    for change, pointer in (({"groups": ["a"]}, "/groups"), ({"trace": [1]}, "/trace")):
        answer = service.http.post(path, json=change)
        assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, pointer)


def test_a_result_of_the_first_release_asks_for_a_refit_and_gets_one(start_service, tmp_path):
    release = releases()[0]
    kept = json.loads(gzip.decompress((release / "answers.json.gz").read_bytes()))
    (tmp_path / "data").mkdir()
    database = gzip.decompress((release / "database.sqlite3.gz").read_bytes())
    (tmp_path / "data" / DATABASE_FILE).write_bytes(database)
    service = start_service(key=kept["key"], FCAM_REQUIRE_KEYS="true")
    service.http.post(f"{kept['blocker']}/cancel")

    job = service.get("/v1/jobs", status="succeeded")["items"][-1]["links"]["self"]
    assert service.get(f"{job}/pps")["spike_rate_hz"] is None
    for old in (job, service.get("/v1/batches")["items"][0]["links"]["self"]):
        for route in ("action-potentials", "responses"):
            answer = service.http.get(f"{old}/{route}")
            assert (answer.status_code, answer.json()["code"]) == (409, "needs_refit")
        new = service.run({"mcmc": QUICK}, f"{old}/refit")
        assert service.http.get(f"{new}/responses").status_code == 200
