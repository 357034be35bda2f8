"""Labels drawn at random cannot have moved a real neuron, so every claim about them is false."""

import numpy as np
import pytest

from fcam.report.neuron import neuron_report
from fcam_engine import Settings, fit
from fcam_engine.responses.analyses import responses_of
from fcam_engine.responses.firing import Firing
from fcam_engine.responses.options import Schedule
from fcam_engine.responses.trials import Trials

FAST = Settings(preset="fast")
N_FRAMES = 5400
DESIGNS = [(2, 0.5), (2, 5), (2, 10), (8, 0.5), (8, 2)]
"""The number of stimuli, and the seconds of a trial."""
REPEATS = 12
MOST_FALSE = 0.09
"""Of 360 reports, at a true 5%, more than this are false once in a thousand runs."""


@pytest.fixture(scope="module")
def fits(shared_data):
    """The first neuron of each set of recordings."""
    folders = sorted(path for path in (shared_data / "ground_truth").iterdir() if path.is_dir())
    recordings = [np.load(min(folder.glob("*.npz"))) for folder in folders]
    return [
        fit(each["trace"][:N_FRAMES], float(each["frame_rate_hz"]), settings=FAST)
        for each in recordings
    ]


def findings(fitted, onsets, seconds, labels):
    found = responses_of(Firing.of(fitted), Schedule(Trials.of(onsets, onsets + seconds, labels)))
    return " ".join(neuron_report(fitted, found, found.design).findings)


def test_random_labels_are_seldom_given_a_response_or_a_preferred_stimulus(fits):
    rng, reports = np.random.default_rng(0), []
    for fitted in fits:
        length_s = fitted.summary.n_frames / fitted.summary.frame_rate_hz
        for n_stimuli, seconds in DESIGNS * REPEATS:
            onsets = np.arange(rng.uniform(0, seconds), length_s - seconds, seconds)
            labels = rng.permutation(np.arange(len(onsets)) % n_stimuli)
            reports.append(findings(fitted, onsets, seconds, labels))
    for claim in ("highest under", "differed", "It responded"):
        assert np.mean([claim in report for report in reports]) <= MOST_FALSE
    assert not any("alike" in report for report in reports)
    assert np.mean(["No difference between the stimuli" in report for report in reports]) > 0.7


def test_labels_that_follow_the_spikes_are_given_one(fits):
    fitted = max(fits, key=lambda each: each.summary.n_spikes)
    rate_hz = fitted.summary.frame_rate_hz
    activity = fitted.frames.activity[: len(fitted.frames.activity) // 30 * 30].reshape(-1, 30)
    busy = activity.sum(axis=1) > np.quantile(activity.sum(axis=1), 0.7)
    onsets = np.arange(len(busy)) * 30 / rate_hz
    report = findings(fitted, onsets, 30 / rate_hz, np.where(busy, "busy", "quiet"))
    assert "highest under “busy”" in report
