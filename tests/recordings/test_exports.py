"""Each export, opened by the program that it is for, says what the jobs say."""

import csv
import io

import numpy as np
import pytest
import scipy.io

from fcam.exports.spreadsheet import as_text
from tests.recordings.uploading import pointer_of, small_batch
from tests.support.processes import eventually
from tests.support.traces import ENDLESS, small_trace

NAMES = ["canceled", '=1+1,"x"', "Zelle ä", "flat"]
LABEL = "@cmd"


@pytest.fixture(scope="module")
def batch(service):
    """Two fitted neurons, after one that was canceled and before one that was skipped."""
    blockers = service.submit(small_batch(2, mcmc=ENDLESS), "/v1/batches")
    try:
        eventually(
            lambda: service.get(blockers)["counts"]["running"] == 2, "both slots to be taken"
        )
        epochs = [{"start_s": 12, "stop_s": 22, "label": LABEL}]
        body = small_batch(4, names=NAMES, epochs=epochs, start_s=2, name='mouse "7"\r\n/ü.npy')
        body["traces"][3] = [0] * 600
        path = service.submit(body, "/v1/batches")
        service.http.post(
            f"/v1/jobs/{service.get(f'{path}/summary')['neurons'][0]['job_id']}/cancel"
        )
    finally:
        service.http.delete(blockers)
    assert service.wait(path)["status"] == "succeeded"
    return path


@pytest.fixture(scope="module")
def last(service, batch):
    """What the API says of the last fitted neuron."""
    job = f"/v1/jobs/{service.get(f'{batch}/summary')['neurons'][2]['job_id']}"
    return {
        key: value
        for part in ("spikes", "pps", "calcium", "firing-rates", "action-potentials")
        for key, value in service.get(f"{job}/{part}").items()
    }


def export(service, batch, **query):
    answer = service.http.get(f"{batch}/export", params=query)
    assert answer.status_code == 200, answer.text
    assert answer.headers["Content-Disposition"].startswith("attachment; filename")
    return io.BytesIO(answer.content)


def rows_of(file):
    assert file.getvalue().startswith(b"\xef\xbb\xbf")
    return list(csv.DictReader(io.TextIOWrapper(file, "utf-8-sig", newline="")))


def test_the_table_of_rates_lists_every_neuron(service, batch, last):
    rows = rows_of(export(service, batch, format="csv"))
    assert [row["status"] for row in rows] == ["canceled", *["succeeded"] * 4, "skipped"]
    assert (rows[2]["neuron"], rows[2]["group"], rows[4]["neuron"]) == (
        f"'{NAMES[1]}",
        "'@cmd",
        NAMES[2],
    )
    rate = last["groups"][1]
    assert [float(rows[4][key]) for key in ("rate_hz", "rate_hz_lower", "rate_hz_upper")] == list(
        rate["rate_hz"].values()
    )
    released = {0: "neuron", 2: "duration_s", 4: "rate_hz", 13: "cluster", 17: "job_id"}
    assert {position: list(rows[4])[position] for position in released} == released
    assert float(rows[4]["spike_rate_hz"]) == rate["spike_rate_hz"]["mean"]
    assert float(rows[4]["detected_rate_hz"]) == rate["detected_rate_hz"]["mean"]
    assert float(rows[4]["expected_rate_hz_upper"]) == rate["expected_rate_hz"]["upper"]


@pytest.mark.parametrize("table", ["spikes", "action_potentials"])
def test_the_tables_of_events(service, batch, last, table):
    rows = rows_of(export(service, batch, table=table, neurons=NAMES[2]))
    assert len(rows) == len(last[table]) > 0
    for row, spike in zip(rows, last[table], strict=True):
        assert row.pop("group") == as_text(spike["group"])
        assert all(float(row[key]) == spike[key] for key in spike.keys() - {"group"})


def test_the_options_asked_for_are_in_the_export(service, batch, last):
    job = f"/v1/jobs/{service.get(f'{batch}/summary')['neurons'][2]['job_id']}"
    rows = service.get(f"{batch}/export", format="json", reference="none", exclude=NAMES[:2])
    compared = service.get(f"{job}/firing-rates", reference="none")["groups"][1]
    assert rows[1]["difference_hz"] == compared["difference_hz"]["mean"] != 0
    assert rows[1]["spike_difference_hz"] == compared["spike_difference_hz"]["mean"] != 0
    assert [row["status"] for row in rows] == [*["succeeded"] * 2, *["skipped"] * 3]
    rows = service.get(f"{batch}/export", format="json", table="responses", window_s=[0, 2])
    answer = service.http.post(f"{job}/responses", json={"window_s": [0, 2]}).json()
    assert rows[1]["spike_rate_hz"] == answer["groups"][0]["spike_rate_hz"]["mean"]
    for query in ({"neurons": "nobody"}, {"reference": "nothing"}, {"window_s": [2, 0]}):
        answer = service.http.get(f"{batch}/export", params=query)
        assert pointer_of(answer) == f"/{next(iter(query))}"


def test_another_fdr_lists_other_spikes(service):
    faint = small_trace() + np.random.default_rng(1).normal(0, 0.35, 600)
    path = service.run(small_batch(traces=[faint.tolist()]), "/v1/batches")
    job = f"/v1/jobs/{service.get(f'{path}/summary')['neurons'][0]['job_id']}"
    counts = []
    for fdr in (0.001, 0.5):
        arrays = np.load(export(service, path, format="npz", fdr=fdr))
        listed = service.get(f"{job}/action-potentials", fdr=fdr)["action_potentials"]
        assert arrays["ap_time_s"].tolist() == [each["time_s"] for each in listed]
        counts.append(len(service.get(f"{job}/spikes", fdr=fdr)["spikes"]))
        assert arrays["spike_frame"].size == arrays["n_spikes"].sum() == counts[-1]
    assert counts[0] < counts[1]


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("+1+1", "'+1+1"),
        ("-2+3", "'-2+3"),
        (" =1", "' =1"),
        ("\t1", "'\t1"),
        ("a;=1", "a;'=1"),
        ("-45", "-45"),
        ("a-b", "a-b"),
    ],
)
def test_text_never_becomes_a_formula(text, cell):
    assert as_text(text) == cell


def test_npz(service, batch, last):
    with np.load(export(service, batch, format="npz"), allow_pickle=False) as file:
        arrays = dict(file)
    assert (arrays["names"].tolist(), arrays["groups"].tolist()) == (NAMES[:3], ["none", LABEL])
    assert arrays["rate_hz"][2].tolist() == [rate["rate_hz"]["mean"] for rate in last["groups"]]
    assert arrays["spike_time_s"][arrays["spike_neuron"] == 2].tolist() == [
        s["time_s"] for s in last["spikes"]
    ]
    for name in ("trace", "calcium", "pps", "activity"):
        assert arrays[name][2].tolist() == np.float32(last[name]).tolist()
        assert np.isnan(arrays[name][0]).all()
    assert arrays["frame_spike_rate_hz"][2].tolist() == np.float32(last["spike_rate_hz"]).tolist()
    assert (arrays["trial_start_s"].tolist(), arrays["trial_label"].tolist()) == ([12], [LABEL])
    with np.load(export(service, batch, format="npz", dense=False)) as sparse:
        assert arrays.keys() - sparse.keys() == {
            "frame_spike_rate_hz",
            "trace",
            "calcium",
            "pps",
            "activity",
        }


def test_matlab_counts_from_1(service, batch, last):
    file = scipy.io.loadmat(export(service, batch, format="mat"), simplify_cells=True)
    assert file["names"].tolist() == NAMES[:3]
    assert file["rate_hz"][2].tolist() == [rate["rate_hz"]["mean"] for rate in last["groups"]]
    assert file["spike_frame"][file["spike_neuron"] == 3].tolist() == [
        s["frame"] + 1 for s in last["spikes"]
    ]
    for name in ("trace", "calcium", "pps", "activity"):
        assert file[name][:, 2].tolist() == np.float32(last[name]).tolist()


def test_nwb_is_valid(service, batch, last, tmp_path):
    import pynwb

    path = tmp_path / "export.nwb"
    path.write_bytes(export(service, batch, format="nwb").getvalue())
    assert pynwb.validate(path=str(path)) == []
    with pynwb.NWBHDF5IO(path) as reader:
        file = reader.read()
        assert list(file.units["neuron"][:]) == NAMES[:3]
        assert file.units["spike_times"][2].tolist() == [
            spike["time_s"] for spike in last["spikes"]
        ]
        assert list(file.intervals["stimuli"]["label"][:]) == ["none", LABEL]
        module = file.processing["fcam"]
        assert module["action_potentials"]["spike_times"][2].tolist() == [
            each["time_s"] for each in last["action_potentials"]
        ]
        assert file.units["obs_intervals"][2].tolist() == [[2, 22]]
        assert list(module["responses"]["neuron"][:]) == NAMES[:3]
        assert file.trials["start_time"][:].tolist() == [12]
        assert module["firing_rates"]["rate_hz"][5] == last["groups"][1]["rate_hz"]["mean"]
        expected = last["groups"][1]["expected_rate_hz"]
        assert module["firing_rates"]["expected_rate_hz_lower"][5] == expected["lower"]
        assert module["pps"].data[:, 2].tolist() == np.float32(last["pps"]).tolist()
        assert (module["pps"].rate, module["pps"].starting_time) == (30, 2)
    eventually(lambda: not list((service.data_dir / "tmp").iterdir()), "the export to be removed")


def test_a_recording_without_a_spike_is_exported_in_every_format(service):
    noise = np.random.default_rng(0).normal(size=(1, 600)).tolist()
    path = service.run(small_batch(traces=noise, names=["a\0b"]), "/v1/batches")
    assert rows_of(export(service, path, table="spikes")) == []
    for format in ("npz", "mat", "nwb"):
        assert export(service, path, format=format).getvalue()
