"""The kinds of trace that labs bring, as the neurons of one upload with default preprocessing."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from tests.recordings.uploading import finished, upload
from tests.recordings.writers import table

N_FRAMES = 3000
FRAMES = np.arange(N_FRAMES)
SPIKES = list(range(70, N_FRAMES, 140))
MCMC = {"iterations": 300, "chains": 2}

NOISE = np.random.default_rng(0).normal(0, 0.1, N_FRAMES)
CALCIUM = lfilter([1], [1, -0.85], np.isin(FRAMES, SPIKES))
CLEAN = CALCIUM + NOISE
BLEACHING = 100 + 20 * np.exp(-FRAMES / 2000)

WITH_SPIKES = {
    "clean": CLEAN,
    "missing frames": np.where(np.isin(FRAMES, [0, 1, 500, N_FRAMES - 1]), np.nan, CLEAN),
    "times 100": CLEAN * 100,
    "plus 1000": CLEAN + 1000,
    "bleaching": CLEAN + BLEACHING,
    "below zero": CLEAN - 1 - FRAMES / N_FRAMES,
}
WITHOUT_SPIKES = {
    "white noise": NOISE,
    "autocorrelated noise": lfilter([1], [1, -0.8], NOISE),
    "ramp": NOISE + 100 + 5 * FRAMES / N_FRAMES,
}
DOUBTFUL = {"downward": -CLEAN, "smoothed": gaussian_filter1d(CLEAN, 2), "denoised": CALCIUM}


def fitted(service, traces, **options):
    """Each neuron's row of the summary, with its called frames."""
    text = table(*traces.values(), header=list(traces))
    path = finished(service, upload(service, text, frame_rate_hz=30, mcmc=MCMC, **options))
    rows = zip(
        *(service.get(f"{path}/{part}")["neurons"] for part in ("summary", "raster")), strict=True
    )
    return {row["name"]: row | spikes for row, spikes in rows}


@pytest.fixture(scope="module")
def neurons(service):
    return fitted(service, WITH_SPIKES | WITHOUT_SPIKES | DOUBTFUL)


@pytest.mark.parametrize("name", WITH_SPIKES)
def test_scale_offset_drift_and_gaps_change_no_spike(neurons, name):
    assert neurons[name]["frames"] == SPIKES


def test_missing_frames_are_counted(service, neurons):
    assert service.get(f"/v1/jobs/{neurons['missing frames']['job_id']}/result")["n_missing"] == 4


@pytest.mark.parametrize("name", WITHOUT_SPIKES)
def test_noise_succeeds_without_spikes(neurons, name):
    assert (neurons[name]["status"], neurons[name]["frames"]) == ("succeeded", [])


@pytest.mark.parametrize(
    ("name", "word"), [("downward", "invert"), ("smoothed", "noise"), ("denoised", "noise")]
)
def test_a_trace_that_the_model_cannot_use_gives_a_warning(neurons, name, word):
    assert any(word in warning["message"] for warning in neurons[name]["warnings"])


def test_a_named_join_makes_no_spike_and_downward_transients_can_be_inverted(service):
    joined = {"joined": -(CLEAN + 3 * (FRAMES >= 1500))}
    got = fitted(service, joined, preprocessing={"joins": [1500], "invert": True})
    assert got["joined"]["frames"] == SPIKES


@pytest.mark.parametrize(
    "labels", [FRAMES < 3, FRAMES // 6], ids=["a group of 3 frames", "500 groups"]
)
def test_small_and_many_groups(service, labels):
    got = fitted(service, {"clean": CLEAN}, groups=labels.astype(int).tolist())["clean"]
    assert (got["frames"], len(got["rates"])) == (SPIKES, np.unique(labels).size)
