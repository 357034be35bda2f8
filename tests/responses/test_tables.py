"""What a lab takes away for its own models: rates first, a row a trial, and the aligned array."""

import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fcam
import fcam_engine
from fcam.experiment.choice import WARNINGS
from fcam.experiment.trial_by_trial import aligned
from fcam.report.phrases import p_value, share_of
from fcam_engine.clock import Clock, Session
from fcam_engine.responses.analyses import responses_of
from fcam_engine.responses.firing import Firing

NEURON = fcam.simulate("trials")
LABELS = np.array(NEURON.groups.labels)[NEURON.groups.codes]
ON_TRIALS = NEURON.action_potentials[120:].reshape(40, 240)[:, :120]


@pytest.fixture(scope="module")
def analysis():
    noise = np.random.default_rng(0).normal(0, 0.04, len(LABELS))
    traces = np.array([NEURON.trace, noise])
    return fcam.analyse(traces, 30, groups=LABELS, preset="fast", cores=1, progress=False)


def table(analysis, name, **options):
    return pd.DataFrame(analysis.table(name, neurons=["neuron_0"], **options))


def test_the_firing_rate_comes_first_and_goes_into_the_folder(analysis, tmp_path):
    rates = table(analysis, "firing_rates", reference="blank").set_index("group", drop=False)
    assert list(rates)[2:6] == [f"spike_rate_hz{end}" for end in ("", "_lower", "_upper")] + [
        "counts"
    ]
    assert "rate_hz" not in rates
    assert rates.spike_rate_ratio["movie"] == pytest.approx(3, rel=0.1)
    with zipfile.ZipFile(analysis.export(tmp_path / "all.zip")) as archive:
        assert {"firing_rates.csv", "trial_responses.csv", "rates.csv"} <= set(archive.namelist())


def test_each_row_of_the_responses_has_the_sign_of_its_own_stimulus(analysis, tmp_path):
    rows = table(analysis, "responses").set_index("group")
    assert rows.change.dropna().to_dict() == {"grating": "up", "movie": "up", "scene": "down"}
    assert list(rows.q < 0.05) == list(rows.change.notna())
    arrays = np.load(analysis.export(tmp_path / "all.npz", dense=False))
    signs = dict(zip(arrays["response_groups"], arrays["response_change"][0], strict=True))
    assert signs == {"blank": 0, "grating": 1, "movie": 1, "scene": -1}


def test_a_trace_of_noise_gets_no_claim(analysis):
    noise = analysis.responses().neurons[1]
    assert (noise.uncounted, noise.preferred) == (True, None)
    assert not any(group.change for group in noise.groups)


def test_the_findings_and_the_methods_count_the_same_neurons_as_relative(analysis):
    report = analysis.report()
    assert [each.counts for each in analysis.summary().neurons] == ["resolved", "relative"]
    assert "relative" not in " ".join([*report.findings, report.methods])


def test_the_papers_neuron_responds_to_its_long_blocks(shared_data):
    folder = shared_data / "allen"
    recording = fcam.read(folder / "trace.csv", frame_rate_hz=30, events=folder / "events.tsv")
    firing = Firing.of(
        fcam_engine.fit(recording.traces[0], 30, settings=fcam.Settings(preset="fast"))
    )
    found = responses_of(firing, recording.schedule)
    assert (found.responsive_p < 0.05, found.change) == (True, "up")


def test_a_row_for_each_trial_has_its_action_potentials(analysis):
    rows = table(analysis, "trial_responses")
    assert list(rows.group) == [trial.label for trial in analysis.trials()]
    np.testing.assert_allclose(rows.n_action_potentials, ON_TRIALS.sum(axis=1), rtol=0.1, atol=0.3)
    np.testing.assert_allclose(rows.spike_rate_hz * rows.observed_s, rows.n_action_potentials)
    assert rows.baseline_hz.mean() == pytest.approx(1, rel=0.15)


def test_a_trial_outside_the_recording_keeps_its_place(analysis):
    trials = [{"start_s": start, "label": "a"} for start in (-50, 4, 12)]
    rows = table(analysis, "trial_responses", trials=trials)
    assert (list(rows.trial), list(rows.spike_rate_hz.isna())) == ([0, 1, 2], [True, False, False])


def test_the_aligned_array_has_each_action_potential_in_its_frame(analysis):
    found = analysis.aligned(window_s=(-5, 4))
    assert found.shape == (2, 40, 270)
    assert np.isnan(found[:, 0, :30]).all() and np.isnan(found).sum() == 60
    np.testing.assert_allclose(found[0, :, 150:] / 30, ON_TRIALS, atol=0.4)
    with pytest.raises(fcam.FcamError, match="a later stop"):
        analysis.aligned(window_s=(2, 1))


def test_the_aligned_array_does_not_reach_across_a_pause():
    sessions = [Session(first_frame=0, start_s=0), Session(first_frame=5, start_s=100)]
    rates = np.arange(10, dtype=np.float32)[None]
    [found] = aligned(rates, np.array([4.0, 101]), (-2, 2), Clock(10, 1, 0, sessions))
    np.testing.assert_array_equal(found, [[2, 3, 4, np.nan], [np.nan, 5, 6, 7]])


def test_a_misspelt_warning_is_refused_with_the_nearest(analysis):
    with pytest.raises(fcam.FcamError, match="Did you mean 'weak_signal'"):
        analysis.responses(exclude_warnings=["weak_signall"])
    assert analysis.responses(exclude_warnings=["weak_signal", "below_detection"]).n_neurons == 1


def test_every_warning_of_a_fit_can_be_excluded():
    sources = Path(fcam_engine.__file__).parent.glob("summaries/*.py")
    codes = re.findall(r'Notice\(\s*"(\w+)"', "".join(x.read_text("utf-8") for x in sources))
    assert len(codes) > 15 and set(codes) <= WARNINGS


def test_a_half_is_rounded_up_as_in_the_figures():
    assert (p_value(83 / 200), p_value(0.125), share_of(33, 40)) == (
        "p = 0.42",
        "p = 0.13",
        "33 (83%)",
    )
