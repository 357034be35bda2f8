"""No confident nonsense."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from fcam_engine import fit
from tests.engine.traces import (
    CLEAN,
    FRAMES,
    SPIKES,
    called,
    decayed,
    noise,
    quick_fit,
    spikes,
    warnings_of,
)

NOISES = {
    "white": noise(),
    **{f"AR({rho})": decayed(noise(), rho) for rho in (0.5, 0.9, 0.99)},
    "AR(0.9) and white": decayed(noise(), 0.9) + 2 * noise(1),
    "smoothed": gaussian_filter1d(noise(), 2),
}

DOUBTFUL = {
    "transients_point_down": -CLEAN,
    "denoised_trace": gaussian_filter1d(CLEAN, 2),
    "clipped_trace": np.minimum(decayed(4 * SPIKES) + noise(), 25),
    "strong_drift": CLEAN + 100 + 300 * np.exp(-FRAMES / 3000),
    "baseline_step": CLEAN + 40 * (FRAMES >= 2500),
    "many_missing_frames": np.where(FRAMES < 1000, np.nan, CLEAN),
    "short_recording": CLEAN[:300],
    "weak_signal": decayed(spikes(chance=0.02, amplitudes=(2.1,)), 0.8) + noise(),
    "implausible_decay": SPIKES + noise(),
    "patterned_residuals": CLEAN + 2 * np.sin(2.1 * FRAMES),
    "sudden_drops": np.where(FRAMES % 2000 == 1000, -50, CLEAN),
    "unexplained_fluctuations": decayed(noise(1), 0.95) + noise(),
    "unresolved_activity": decayed(spikes(chance=0.8, amplitudes=(5.0,)), 0.3) + noise() / 2,
    "spikes_on_most_frames": decayed(spikes(chance=0.4, amplitudes=np.geomspace(10, 60, 30)), 0.3)
    + noise(),
}


@pytest.mark.parametrize("kind", NOISES)
def test_noise_gives_no_spikes(kind):
    result = quick_fit(NOISES[kind], FRAMES // 2000)
    assert called(result) == []
    assert result.frames.pps.sum() < 5
    assert result.clusters.observational.clusters == []


@pytest.mark.parametrize("code", DOUBTFUL)
def test_each_fault_gets_its_warning(code):
    assert code in warnings_of(quick_fit(DOUBTFUL[code]))


@pytest.mark.parametrize("amplitude", [4.0, 8.0, 100.0])
def test_a_good_trace_gets_none(amplitude):
    assert warnings_of(fit(decayed(spikes(amplitudes=(amplitude,))) + noise(), 30)) == set()


def test_a_short_run_says_that_it_has_not_converged():
    result = quick_fit(CLEAN, mcmc={"iterations": 40})
    assert not result.summary.converged
    assert "not_converged" in warnings_of(result)
