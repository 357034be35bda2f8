"""Fitting stored traces again."""

import json
import sqlite3
from contextlib import closing

import pytest
import zstandard

from fcam_store.store import DATABASE_FILE
from tests.support.traces import QUICK, small_job, small_trace

EPOCHS = [{"start_s": start, "stop_s": start + 2, "label": "tone"} for start in (1, 3, 10)]
ODORS = ["odor #1"] * 300 + ["odor #2"] * 300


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


def one_and_many(**fields):
    job = small_job(**fields)
    batch = {name: value for name, value in job.items() if name != "trace"}
    return {"/v1/jobs": job, "/v1/batches": batch | {"traces": [job["trace"]]}}


def labels_of(service, path):
    """Of the groups that were fitted, and of the trials."""
    fitted = service.get(path if "batches" in path else f"{path}/epochs")["groups"]
    return fitted, [trial["label"] for trial in service.get(f"{path}/trials")["trials"]]


def as_the_release_stored_it(service, path):
    """Release 0.2.0 kept the trials, but not whether they were split."""
    with closing(sqlite3.connect(service.data_dir / DATABASE_FILE, timeout=60)) as db, db:
        subject = path.rpartition("/")[2]
        for (packed,) in db.execute(
            "SELECT schedule FROM trials WHERE id = ?", [subject]
        ).fetchall():
            kept = json.loads(zstandard.decompress(packed))
            del kept["split"]
            packed = zstandard.compress(json.dumps(kept).encode())
            db.execute("UPDATE trials SET schedule = ? WHERE id = ?", [packed, subject])


@pytest.mark.parametrize("route", ["/v1/jobs", "/v1/batches"])
@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize(
    "given, unsplit, tones",
    [
        ({"groups": ODORS}, ["odor #1", "odor #2"], ["tone"]),
        ({"groups": ODORS, "bin_s": 0.5}, ["odor #1", "odor #2"], ["tone"]),
        ({"epochs": [EPOCHS[0] | {"label": "odor #1"}]}, ["none", "odor #1"], ["tone"]),
        ({"groups": ODORS, "split_epochs": True}, ["odor #1", "odor #2"], ["tone #1"]),
        ({"epochs": EPOCHS, "split_epochs": True}, ["none", "tone"], ["tone #1"]),
    ],
)
def test_a_refit_knows_numbered_labels_from_split_ones(
    service, route, released, given, unsplit, tones
):
    first = service.run(one_and_many(**given)[route], route)
    if released:
        as_the_release_stored_it(service, first)

    def refitted(**changes):
        return labels_of(service, service.run(changes, f"{first}/refit"))

    assert refitted(fdr=0.1) == labels_of(service, first)
    assert refitted(split_epochs=False)[0] == unsplit
    assert refitted(epochs=EPOCHS[:1])[0] == ["none", *tones]


def test_other_trials_do_not_make_a_refit_forget_the_split(service):
    first = service.run(small_job(epochs=EPOCHS, split_epochs=True))
    assert service.http.put(
        f"{first}/trials", json={"trials": [EPOCHS[0] | {"label": "puff"}]}
    ).is_success
    again = service.run({"epochs": EPOCHS[:1]}, f"{first}/refit")
    assert labels_of(service, again) == (["none", "tone #1"], ["tone"])


@pytest.mark.parametrize("route", ["/v1/jobs", "/v1/batches"])
def test_a_refit_that_leaves_nothing_to_fit_is_refused_at_once(service, route):
    first = service.run(one_and_many()[route], route)
    change = {"preprocessing": {"bad_frames": list(range(590))}}
    answer = service.http.post(f"{first}/refit", json=change)
    assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, "/preprocessing")
    assert "10 frames with a value" in answer.json()["detail"]


def test_a_retry_makes_nothing_new_and_a_bad_change_is_named(service):
    path, key = f"{service.run(small_job())}/refit", {"Idempotency-Key": "refit once"}
    first, second = (service.http.post(path, headers=key | {"Prefer": "wait=60"}) for _ in "12")
    assert (first.status_code, first.json()["id"]) == (202, second.json()["id"])
    for change, pointer in (({"groups": ["a"]}, "/groups"), ({"trace": [1]}, "/trace")):
        answer = service.http.post(path, json=change)
        assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, pointer)


def test_a_result_of_the_first_release_asks_for_a_refit_and_gets_one(first_release):
    service, job = first_release, first_release.job
    assert service.get(f"{job}/pps")["spike_rate_hz"] is None
    for old in (job, service.batch):
        for route in ("action-potentials", "responses"):
            answer = service.http.get(f"{old}/{route}")
            assert (answer.status_code, answer.json()["code"]) == (409, "needs_refit")
        new = service.run({"mcmc": QUICK}, f"{old}/refit")
        assert service.http.get(f"{new}/responses").status_code == 200
