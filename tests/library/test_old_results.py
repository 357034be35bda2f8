"""What the first release stored still exports, and claims no firing rate that it does not have."""

import gzip
import json

import numpy as np
import pandas as pd
import pynwb
import pytest

import fcam
from fcam_store.store import DATABASE_FILE
from tests.release.snapshots import releases
from tests.support.processes import run_fcam


def test_a_batch_of_the_first_release_exports_in_every_format(start_service, tmp_path):
    kept = json.loads(gzip.decompress((releases()[0] / "answers.json.gz").read_bytes()))
    (tmp_path / "data").mkdir()
    database = gzip.decompress((releases()[0] / "database.sqlite3.gz").read_bytes())
    (tmp_path / "data" / DATABASE_FILE).write_bytes(database)
    service = start_service(key=kept["key"], FCAM_REQUIRE_KEYS="true")
    service.http.post(f"{kept['blocker']}/cancel")
    (summary,) = (answer for path, answer in kept["answers"].items() if path.endswith("/summary"))
    stored = [rate["rate_hz"]["mean"] for neuron in summary["neurons"] for rate in neuron["rates"]]

    flags = ("--export", "npz", "--export", "mat", "--export", "nwb", "--out", tmp_path / "out")
    ran = run_fcam("fetch", summary["id"], *flags, FCAM_URL=service.url, FCAM_API_KEY=kept["key"])
    assert ran.returncode == 0, ran.stderr
    (folder,) = (tmp_path / "out").iterdir()
    rates = pd.read_csv(folder / "rates.csv").query("status == 'succeeded'")
    assert rates.rate_hz.tolist() == pytest.approx(stored)
    assert rates.spike_rate_hz.isna().all()
    assert np.load(folder / "results.npz")["rate_hz"].ravel().tolist() == stored
    assert pynwb.validate(path=str(folder / "results.nwb")) == []
    with fcam.Client(service.url, api_key=kept["key"]) as client:
        with pytest.raises(fcam.FcamError) as refusal:
            client.batch(summary["id"]).action_potentials()
        assert refusal.value.code == "needs_refit"
