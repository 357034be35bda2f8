"""The client with whole recordings, against a real service."""

import numpy as np
import pandas as pd
import pytest

from fcam import FcamError
from tests.support.recordings import EVENTS, write_plane, write_table
from tests.support.traces import QUICK, SPIKE_FRAMES, small_trace


@pytest.fixture(scope="module")
def batch(client):
    traces = np.array([small_trace(0), np.zeros(600), small_trace(1)])
    labels = pd.Series(np.repeat([0, 45], 300))
    return client.submit_batch(
        traces, 30, names=["a", "flat", "b"], groups=labels, mcmc=QUICK
    ).wait()


def test_an_array_gives_the_neuron_by_group_table(batch):
    table = pd.DataFrame(batch.firing_rates()).pivot(
        index="neuron", columns="group", values="n_spikes"
    )
    assert table.to_dict("index") == {"a": {"0": 3, "45": 6}, "b": {"0": 3, "45": 6}}
    assert [skipped.name for skipped in batch.summary().skipped] == ["flat"]


def test_the_jobs_come_in_order_over_several_pages(client, batch, monkeypatch):
    monkeypatch.setattr("fcam.client.batch.JOBS_A_PAGE", 1)
    jobs = client.batch(batch.id).jobs()
    assert [job.name for job in jobs] == ["a", "b"]
    assert [spike.frame for spike in jobs[1].spikes()] == SPIKE_FRAMES


def test_an_export_takes_its_format_from_the_ending(batch, tmp_path):
    spikes = pd.read_csv(batch.export(tmp_path / "spikes.CSV", table="spikes"))
    assert spikes.frame.tolist() == SPIKE_FRAMES * 2
    with pytest.raises(FcamError, match="npz"):
        batch.export(tmp_path / "results.doc")
    assert [path.name for path in tmp_path.iterdir()] == ["spikes.CSV"]


def test_an_array_is_neurons_by_frames_even_with_more_neurons(client):
    read = client.inspect(np.random.default_rng(0).normal(size=(70, 60)), 30)
    assert (read.n_neurons, read.n_frames) == (70, 60)


def test_a_data_frame_has_a_column_a_neuron(client):
    read = client.inspect(pd.DataFrame({"x": small_trace(0), "y": small_trace(1)}), 30)
    assert (read.names, read.n_frames) == (["x", "y"], 600)


def test_a_file_is_sent_with_its_events(client, tmp_path):
    (tmp_path / "events.tsv").write_text(EVENTS)
    read = client.inspect(str(write_table(tmp_path / "day 1.csv")), events=tmp_path / "events.tsv")
    assert (read.names, read.groups) == (["a", "b"], ["none", "movie"])
    assert read.frame_rate_hz == pytest.approx(30)


@pytest.mark.parametrize(("part", "n_neurons"), [("", 4), ("suite2p", 4), ("suite2p/plane1", 2)])
def test_a_suite2p_folder_is_taken_at_any_of_its_levels(client, tmp_path, part, n_neurons):
    for plane in ("plane0", "plane1", "combined"):
        write_plane(tmp_path / "suite2p" / plane)
    read = client.inspect(tmp_path / part, 30)
    assert (read.format, read.n_neurons) == ("suite2p", n_neurons)


def test_a_folder_without_traces_is_named(client, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"holds no F\.npy"):
        client.submit_batch(tmp_path, 30)
