"""The life of a batch, over HTTP."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.recordings.uploading import (
    EPOCHS,
    finished,
    pointer_of,
    small_batch,
    small_traces,
    upload,
)
from tests.recordings.writers import neuropil_of, npy, suite2p, table
from tests.support.processes import eventually
from tests.support.traces import ENDLESS, QUICK, SPIKE_FRAMES, small_job

EVENTS = "onset\tduration\ttrial_type\n10\t10\tgrating\n"


def test_each_neuron_gets_the_result_that_it_would_get_alone(service):
    body = small_batch(names=["a", "flat", "c"], epochs=EPOCHS, metadata={"mouse": "m7"})
    body["traces"][1] = [1.0] * 600
    path = service.run(body, "/v1/batches")
    batch = service.get(path)
    assert (batch["progress"], batch["metadata"]) == (1, {"mouse": "m7"})
    assert batch["counts"] == {
        "queued": 0,
        "running": 0,
        "succeeded": 2,
        "failed": 0,
        "canceled": 0,
        "total": 2,
    }
    assert batch["created_at"] <= batch["started_at"] <= batch["finished_at"]
    assert [(s["name"], "constant" in s["reason"]) for s in batch["skipped"]] == [("flat", True)]
    jobs = service.http.get(batch["links"]["jobs"]).json()["items"]
    assert [job["name"] for job in jobs] == ["a", "c"]
    alone = service.run(small_job(seed=2, epochs=EPOCHS))
    for result in ("spikes", "firing-rates"):
        assert service.get(f"/v1/jobs/{jobs[1]['id']}/{result}") == service.get(f"{alone}/{result}")


def test_the_summary_agrees_with_the_jobs(service):
    path = finished(service, upload(service, events=EVENTS))
    summary = service.get(f"{path}/summary")
    assert (summary["groups"], summary["n_fitted"]) == (["none", "grating"], 3)
    together = 0
    for neuron in summary["neurons"]:
        job = f"/v1/jobs/{neuron['job_id']}"
        result = service.get(f"{job}/result")
        assert all(neuron[key] == result[key] for key in ("n_spikes", "converged", "warnings"))
        assert neuron["rates"] == service.get(f"{job}/firing-rates")["groups"]
        assert neuron["partition"] == service.get(f"{job}/clusters")["distributional"]["partition"]
        together += len(neuron["partition"]) == 1
    assert summary["coclustering"] == [[1, together / 3], [together / 3, 1]]
    counts = {len(entry["partition"]): entry["n_neurons"] for entry in summary["partitions"]}
    assert (counts.get(1, 0), counts.get(2, 0)) == (together, 3 - together)
    page = service.get(f"{path}/summary", offset=1, limit=1)
    assert page == summary | {"neurons": summary["neurons"][1:2]}


def test_spike_times_and_labels_stay_aligned_across_dropped_frames(service):
    kept = np.r_[0:100, 110:600]
    text = table((5 + kept / 30).round(4), small_traces(1)[0, kept], header=["time_s", "dff"])
    path = finished(service, upload(service, text, events=EVENTS, mcmc=QUICK))
    raster = service.get(f"{path}/raster")
    assert raster["neurons"][0]["frames"] == SPIKE_FRAMES
    assert [(e["start_s"], e["label"]) for e in raster["epochs"]] == [
        (5, "none"),
        (10, "grating"),
        (20, "none"),
    ]
    job = f"/v1/jobs/{raster['neurons'][0]['job_id']}"
    result, spikes = service.get(f"{job}/result"), service.get(f"{job}/spikes")["spikes"]
    assert (result["n_missing"], result["warnings"][0]["code"]) == (10, "dropped_frames")
    assert [s["time_s"] for s in spikes] == pytest.approx(
        [5 + frame / 30 for frame in SPIKE_FRAMES]
    )


def test_the_neuropil_and_the_settings_reach_the_fit(service):
    traces = small_traces(1)
    neuropil = 10 * neuropil_of(traces)
    files = suite2p(traces + 0.5 * neuropil) | {"Fneu.npy": npy(neuropil)}
    fields = {"frame_rate_hz": 30, "mcmc": QUICK, "preprocessing": {"neuropil_coefficient": 0.5}}
    body = fields | {"traces": (traces + 0.5 * neuropil).tolist(), "neuropil": neuropil.tolist()}
    for path in (
        finished(service, upload(service, files, **fields)),
        service.run(body, "/v1/batches"),
    ):
        assert service.get(f"{path}/raster")["neurons"][0]["frames"] == SPIKE_FRAMES
    preview = upload(service, files, "/v1/inspect", **fields).json()["preview"]
    np.testing.assert_allclose(preview, traces[:, :200], atol=1e-9)


def test_inspecting_runs_nothing(service):
    traces = small_traces()
    traces[0, 1] = np.nan
    before = service.get("/v1/batches", limit=1)["items"]
    seen = upload(service, npy(traces), "/v1/inspect", EVENTS, frame_rate_hz=30).json()
    assert [seen[key] for key in ("format", "n_neurons", "n_frames", "frame_rate_hz")] == [
        "npy",
        3,
        600,
        30,
    ]
    assert (seen["names"][0], seen["groups"]) == ("neuron_0", ["none", "grating"])
    assert seen["preview"][0][:3] == [traces[0, 0], None, traces[0, 2]]
    assert service.get("/v1/batches", limit=1)["items"] == before
    assert not list((service.data_dir / "tmp").iterdir())


def test_a_running_batch_can_be_read_canceled_and_deleted(service):
    path = service.submit(small_batch(5, mcmc=ENDLESS), "/v1/batches")
    try:
        eventually(lambda: service.get(path)["status"] == "running", "the batch to start")
        waited = service.http.get(path, headers={"Prefer": "wait=0.1"}).json()
        assert (waited["status"], waited["finished_at"]) == ("running", None)
        summary = service.get(f"{path}/summary")
        assert (summary["n_fitted"], summary["neurons"][4]["status"]) == (0, "queued")
        assert service.get(f"{path}/raster")["neurons"][0]["frames"] is None
        assert service.http.get(f"{path}/export").json()["code"] == "not_finished"
    finally:
        canceled = service.http.post(f"{path}/cancel").json()
    assert (canceled["status"], canceled["counts"]["canceled"]) == ("canceled", 5)
    assert service.http.get(f"{path}/export").json()["code"] == "no_results"
    assert service.http.delete(path).status_code == 204
    assert service.http.get(path).status_code == 404
    assert service.get("/v1/jobs", batch_id=canceled["id"])["items"] == []


def test_a_single_job_goes_before_a_batch_s_queue(service):
    path = service.submit(small_batch(40, mcmc=ENDLESS), "/v1/batches")
    try:
        eventually(lambda: service.get(path)["counts"]["running"] == 2, "both slots to be taken")
        single = service.submit(small_job())
        running = service.get("/v1/jobs", status="running")["items"][0]
        service.http.post(running["links"]["cancel"])
        assert service.wait(single)["status"] == "succeeded"
        assert service.get(path)["counts"]["queued"] >= 37
    finally:
        service.http.delete(path)


def test_batches_are_listed_newest_first(service):
    answers = [
        upload(service, headers={"Prefer": "wait=120"}, name=name) for name in ("first", None)
    ]
    assert [answer.json()["status"] for answer in answers] == ["succeeded"] * 2
    page = service.get("/v1/batches", limit=1)
    older = service.get("/v1/batches", limit=1, cursor=page["next_cursor"])
    assert [page["items"][0]["name"], older["items"][0]["name"]] == ["traces.dat", "first"]


def test_a_key_makes_one_batch_under_concurrent_retries(service):
    key = {"Idempotency-Key": "upload-7"}
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: upload(service, headers=key), range(4)))
    assert len({finished(service, answer) for answer in answers}) == 1
    other_file = upload(service, npy(small_traces(2)), headers=key, frame_rate_hz=30, mcmc=QUICK)
    for changed in (
        other_file,
        upload(service, headers=key, fdr=0.1),
        upload(service, headers=key, events=EVENTS),
    ):
        assert changed.status_code == 409


def test_a_key_knows_json_by_its_content(service):
    def post(body, **style):
        return service.http.post(
            "/v1/batches", content=json.dumps(body, **style), headers={"Idempotency-Key": "json-7"}
        )

    first = finished(service, post(small_batch(1)))
    assert post(small_batch(1), indent=1, sort_keys=True).headers["Location"] == first
    assert post(small_batch(2)).status_code == 409


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"traces": []}, "/traces"),
        ({"traces": [1, 2]}, "/traces/0"),
        ({"traces": [[1, 2], [1]]}, "/traces/1"),
        ({"traces": [[1, "2"]]}, "/traces/0/1"),
        ({"traces": [[1, True]]}, "/traces/0/1"),
        ({"traces": [[[1]]]}, "/traces/0"),
        ({"traces": [[0] * 600]}, "/traces"),
        ({"traces": None}, "/traces"),
        ({"neuropil": [[0] * 600]}, "/neuropil"),
        ({"names": ["a"]}, "/names"),
        ({"groups": ["a"] * 599}, "/groups"),
        ({"timestamps": [0, 1]}, "/timestamps"),
        ({"frame_rate_hz": None}, "/frame_rate_hz"),
        ({"layout": "neurons_by_frames"}, "/layout"),
        ({"priors": {"amplitud": {}}}, "/priors/amplitud"),
        ({"mcmc": {"iterations": 100, "burn_in": 100}}, "/mcmc/burn_in"),
        ({"webhook_url": "http://127.0.0.1:9/"}, "/webhook_url"),
    ],
)
def test_bad_json_is_refused_at_its_field(service, change, pointer):
    assert pointer_of(service.http.post("/v1/batches", json=small_batch(**change))) == pointer


def test_json_traces_are_found_among_text_that_looks_like_them(service):
    decoy = {"traces": [[1]], "note": '\\"traces": [[ ]'}
    body = {"name": "traces", "metadata": decoy} | small_batch(2)
    body["traces"][0][0] = float("nan")
    seen = service.http.post("/v1/inspect", content=json.dumps(body)).json()
    assert (seen["format"], seen["n_neurons"], seen["preview"][0][0]) == ("json", 2, None)
