"""Each export, opened by the program that it is for, says what the jobs say."""

import csv
import io

import numpy as np
import pytest
import scipy.io

from fcam_io.exports.spreadsheet import as_text
from tests.recordings.uploading import small_batch
from tests.support.processes import eventually
from tests.support.traces import ENDLESS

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
        for part in ("spikes", "pps", "calcium", "firing-rates")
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
    assert float(rows[4]["detected_rate_hz"]) == rate["detected_rate_hz"]["mean"]
    assert float(rows[4]["expected_rate_hz_upper"]) == rate["expected_rate_hz"]["upper"]


def test_the_table_of_spikes(service, batch, last):
    rows = [
        row for row in rows_of(export(service, batch, table="spikes")) if row["neuron"] == NAMES[2]
    ]
    assert len(rows) == len(last["spikes"]) > 0
    for row, spike in zip(rows, last["spikes"], strict=True):
        assert row.pop("group") == as_text(spike["group"])
        assert all(float(row[key]) == spike[key] for key in row.keys() - {"neuron"})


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
    with np.load(export(service, batch, format="npz", dense=False)) as sparse:
        assert arrays.keys() - sparse.keys() == {"trace", "calcium", "pps", "activity"}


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
