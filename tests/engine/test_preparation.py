import numpy as np
import pytest

from fcam_engine import Settings, fit
from tests.engine.traces import (
    CLEAN,
    FRAMES,
    SHORT_RUN,
    SPIKES,
    called,
    decayed,
    noise,
    quick_fit,
    spikes,
    steps_of,
)

TRUE_FRAMES = np.flatnonzero(SPIKES).tolist()
DRIFTS = {
    "bleaching": 1000 + 300 * np.exp(-FRAMES / 3000),
    "ramp": FRAMES / 50,
    "waves": 10 * np.sin(FRAMES / 300),
}


@pytest.mark.parametrize("drift", DRIFTS)
def test_drift_is_removed_without_biasing_amplitudes_or_decay(drift):
    result = quick_fit(CLEAN + DRIFTS[drift])
    assert steps_of(result) == {"baseline"}
    assert called(result) == TRUE_FRAMES
    assert result.frames.activity.sum() == pytest.approx(SPIKES.sum(), rel=0.025)
    assert result.summary.parameters.gamma.mean == pytest.approx(0.9, abs=0.005)


@pytest.mark.parametrize("drift", DRIFTS)
def test_drift_with_noise_alone_gives_no_spikes(drift):
    assert called(quick_fit(noise() + DRIFTS[drift])) == []


def test_sustained_firing_is_not_taken_for_baseline():
    drive = np.where(FRAMES // 2000 == 1, spikes(chance=0.2), spikes(1, chance=0.003))
    result = quick_fit(decayed(drive, 0.93) + noise())
    assert result.frames.activity.sum() == pytest.approx(drive.sum(), rel=0.025)
    assert result.summary.parameters.gamma.mean == pytest.approx(0.93, abs=0.007)


@pytest.mark.parametrize("chance", [0.003, 0.03, 0.15])
def test_a_level_linear_trace_is_left_as_it_is(chance):
    trace = decayed(spikes(chance=chance, amplitudes=(6.0, 15.0))) + noise()
    result = quick_fit(trace)
    assert steps_of(result) == set()
    np.testing.assert_array_equal(result.frames.trace, trace.astype(np.float32))


def test_a_supralinear_response_is_compressed_back():
    drive = spikes(chance=0.03, amplitudes=(15.0,))
    calcium = decayed(drive)
    trace = calcium + np.maximum(calcium - 4, 0) ** 2 / 60 + noise()
    result, linear = quick_fit(trace), quick_fit(trace, preprocessing={"compression": "none"})
    assert steps_of(result) == {"compression"}
    errors = [np.abs(each.frames.activity - drive).sum() for each in (result, linear)]
    assert errors[0] < 0.6 * errors[1]


@pytest.mark.parametrize(
    ("options", "steps", "words"),
    [
        ({"baseline": "remove"}, {"baseline"}, "subtracted"),
        ({"baseline": "remove", "baseline_window_s": 45}, {"baseline"}, "45 s"),
        ({"compression_scale": 50}, {"compression"}, "compressed"),
    ],
)
def test_a_step_can_be_set(options, steps, words):
    result = quick_fit(CLEAN, preprocessing=options)
    assert steps_of(result) == steps
    assert words in result.summary.preprocessing[0].detail


def test_baseline_removal_can_be_turned_off():
    assert "baseline" not in steps_of(
        quick_fit(CLEAN + DRIFTS["waves"], preprocessing={"baseline": "none"})
    )


@pytest.mark.parametrize("baseline", ["auto", "none"])
def test_no_spike_appears_at_a_join(baseline):
    # The second recording starts higher, and in the middle of a transient.
    later = np.where(FRAMES >= 2500, 40 + 30 * 0.9 ** np.abs(FRAMES - 2500), 0)
    result = quick_fit(CLEAN + later, preprocessing={"joins": [2500], "baseline": baseline})
    assert called(result) == TRUE_FRAMES


def test_neuropil_is_subtracted_and_then_the_trace_inverted():
    neuropil = 500 + decayed(spikes(5, amplitudes=(20.0,)))
    settings = Settings(mcmc=SHORT_RUN, preprocessing={"invert": True})
    result = fit(0.7 * neuropil - CLEAN, 30, neuropil=neuropil, settings=settings)
    assert called(result) == TRUE_FRAMES
    assert steps_of(result) == {"neuropil", "invert"}
