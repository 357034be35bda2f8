"""Transients, epochs and synchrony, on traces whose answer is known and on real ones."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import fcam
from benchmarks.recordings import ground_truth
from fcam_engine.fluorescence.light import Light
from fcam_engine.fluorescence.synchrony import synchrony
from fcam_engine.fluorescence.transients import find_transients

LOG = "event,time\ndrug,200\nwash,400\n"


def cell(onsets, n_frames, decay_frames, seed=0, height=40.0):
    jumps = np.isin(np.arange(n_frames), onsets) * height
    calcium = np.convolve(jumps, np.exp(-np.arange(n_frames) / decay_frames))[:n_frames]
    return 100 + calcium + np.random.default_rng(seed).normal(0, 0.5, n_frames)


def transients(trace, rate):
    return find_transients(Light.of(trace, rate))


def test_a_transient_has_its_onset_height_width_and_area():
    found = transients(cell([200, 700, 1300], 1800, decay_frames=10), 10)
    assert found.onset.tolist() == [200, 700, 1300]
    assert found.peak == pytest.approx(40, rel=0.04)
    assert found.peak_dff == pytest.approx(0.4, rel=0.04)
    assert found.width_s == pytest.approx(np.log(2) + 0.05, rel=0.1)
    assert found.area == pytest.approx(42, rel=0.1)


def test_dff_is_not_taken_of_dff_and_gaps_or_steps_are_no_transients():
    trace = cell([200, 203, 700], 1800, decay_frames=10) - 100
    trace[900:1000] = np.nan
    trace[1200:] += 30
    found = transients(trace, 10)
    assert found.onset.tolist() == [200, 700]
    assert np.isnan(found.peak_dff).all()


@pytest.mark.parametrize("rate", [0.5, 10, 200])
def test_a_silent_cell_that_bleaches_has_next_to_none(rate):
    bleaching = 30 * np.exp(-np.arange(5000) / 2000)
    assert sum(len(transients(cell([], 5000, 1, n) + bleaching, rate).top) for n in range(10)) <= 1


def test_transients_of_real_cells_hold_their_spikes(shared_data):
    true, held = [], []
    for each in (each for own in ground_truth().values() for each in own):
        found, spikes = transients(each.trace, each.frame_rate_hz), each.spike_times_s
        after = spikes > found.onset[:, None] / each.frame_rate_hz - 0.3
        inside = after & (spikes < found.top[:, None] / each.frame_rate_hz + 0.1)
        true += inside.any(axis=1).tolist()
        held += inside.any(axis=0).tolist()
    assert np.mean(true) > 0.93
    assert np.mean(held) > 0.7


def test_synchrony_is_found_where_it_is_and_seldom_elsewhere():
    rng, frames = np.random.default_rng(0), np.ones(3000, dtype=bool)

    def onsets(shared=()):
        return [np.append(rng.integers(3000, size=8), shared).astype(int) for _ in range(15)]

    apart = [synchrony(onsets(), frames, 10) for _ in range(100)]
    assert sum(each.correlation_p <= 0.05 for each in apart) <= 10
    assert sum(each.n_bursts > 0 for each in apart) <= 10
    together = synchrony(onsets([400, 1100, 1900, 2500]), frames, 10)
    assert (together.n_bursts, together.correlation_p, together.burst_share) == (4, 0.005, 1)
    assert together.correlation == pytest.approx(1 / 3, abs=0.05)


@pytest.fixture(scope="module")
def bath(tmp_path_factory):
    """At 0.5 Hz. The drug ends the transients, and lifts the light by a fifth."""
    folder = tmp_path_factory.mktemp("bath")
    traces = np.array([cell([20, 50, 80, 250], 300, 2, seed) for seed in range(4)])
    traces[:, 100:200] += 20
    np.save(folder / "slice.npy", traces)
    (folder / "log.csv").write_text(LOG)
    options = {"events": folder / "log.csv", "events_until": "next", "preset": "fast"}
    return folder, fcam.analyse(folder / "slice.npy", 0.5, cores=1, **options)


def test_drugs_stay_in_the_bath_and_the_report_leads_with_them(bath):
    _, analysis = bath
    assert [tuple(each.values()) for each in analysis.trials()] == [
        (200, 400, "drug"),
        (400, 600, "wash"),
    ]
    findings = " ".join(analysis.report().findings)
    assert findings.startswith("Against the first 200 s, the median neuron's mean fluorescence")
    assert "16 transients stood out, in 4 neurons" in findings
    assert "action potentials cannot be counted" in findings
    assert not analysis.action_potentials()
    assert "fired together" not in analysis.show()._repr_html_()


def test_the_tables_of_a_slice(bath, tmp_path):
    _, analysis = bath
    epochs = pd.DataFrame(analysis.table("epochs", reference="wash")).groupby("group", sort=False)
    assert epochs.mean_dff.mean().tolist() == pytest.approx([0.02, 0.188, 0], abs=0.004)
    assert epochs.n_transients.sum().tolist() == [12, 0, 4]
    own = analysis.table("transients", neurons=["neuron_1"])
    assert [(row.onset_s, row.group) for row in own][-2:] == [(160, "none"), (500, "wash")]
    rates = {
        row.group: (row.transient_rate_hz, row.n_bursts) for row in analysis.table("synchrony")
    }
    assert rates["drug"] == (0, None)
    assert rates["none"] == (pytest.approx(3 / 200), 3)
    with zipfile.ZipFile(analysis.export(tmp_path / "all.zip")) as archive:
        assert {"epochs.csv", "transients.csv", "synchrony.csv"} < set(archive.namelist())


def test_the_service_says_the_same_and_asks_for_the_durations(bath, service):
    folder, analysis = bath
    with fcam.Client(service.url) as client:
        options = {"events": folder / "log.csv", "preset": "fast"}
        batch = client.submit_batch(folder / "slice.npy", 0.5, events_until="next", **options)
        moments = client.submit_batch(folder / "slice.npy", 0.5, **options)
        assert batch.wait().table("epochs") == analysis.table("epochs")
        assert "events_until" in moments.wait().report().findings[0]
