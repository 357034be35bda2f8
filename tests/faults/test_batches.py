"""A batch's queries on PostgreSQL, which the deployed site here already runs."""

from tests.recordings.uploading import EPOCHS, finished, upload
from tests.support.traces import SPIKE_FRAMES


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
