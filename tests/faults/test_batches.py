"""A batch's queries on PostgreSQL, which the deployed site here already runs."""

import numpy as np

import fcam
from tests.recordings.uploading import EPOCHS, finished, small_batch, upload
from tests.support.processes import eventually
from tests.support.traces import QUICK, SPIKE_FRAMES, small_trace


def test_a_batch_is_read_exported_and_deleted(deployed):
    api = deployed.api
    path = finished(api, upload(api, epochs=EPOCHS, names=["a", "b\0", "c"]))
    assert api.get("/v1/batches", limit=1)["items"][0]["counts"]["succeeded"] == 3
    summary = api.get(f"{path}/summary", offset=2)
    assert (summary["n_fitted"], [neuron["name"] for neuron in summary["neurons"]]) == (3, ["c"])
    assert api.get(f"{path}/raster", limit=1)["neurons"][0]["frames"] == SPIKE_FRAMES
    assert api.http.get(f"{path}/export", params={"format": "npz"}).content.startswith(b"PK")
    assert api.http.delete(path).status_code == 204
    assert api.http.get(path).status_code == 404


def test_a_shared_calibration_survives_a_kill_in_each_phase(deployed):
    api, traces = deployed.api, np.array([small_trace(seed, 3000) for seed in range(6)])
    body = small_batch(traces=traces.tolist(), calibration="shared")
    path = api.submit(body | {"webhook_url": deployed.hooks.url()}, "/v1/batches")
    first = api.get("/v1/jobs", batch_id=path.rpartition("/")[2])["items"][0]["id"]
    for event, facts in (("Survey ended", {"job_id": first}), ("Job succeeded", {})):
        deployed.worker.await_event(event, **facts)
        deployed.worker.process.kill()
        deployed.restart_worker(FCAM_CONCURRENCY=2)
    assert api.wait(path)["counts"]["succeeded"] == len(traces)
    here = fcam.analyse(traces, 30, mcmc=QUICK, calibration="shared", cores=1)
    assert api.get(f"{path}/calibration") == here.calibration().model_dump()
    calls = eventually(lambda: deployed.calls_about(path), "the webhook")
    assert len({call.headers["webhook-id"] for call in calls}) == 1
