"""Each stage on its own: calibrating, sampling and counting."""

import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from fcam_engine import Groups, Settings, fit
from fcam_engine.calibration.calibrate import calibrate
from fcam_engine.counting.counts import count
from fcam_engine.presets import with_preset
from fcam_engine.stages import sample
from fcam_engine.summaries.outcome import Outcome
from fcam_engine.summaries.result import summarise
from tests.engine.cells import Cell, poisson

CELL = Cell(poisson(0.5, 100), 100, size=8, decay_s=0.6, rise_s=0.04)
TRACE = 100 + 20 * CELL.trace(30)
GROUPS = Groups.single(len(TRACE))
SETTINGS = with_preset(Settings())


@pytest.fixture(scope="module")
def calibrated():
    return calibrate(TRACE, None, 30.0, 0.0, SETTINGS)


@pytest.fixture(scope="module")
def posterior(calibrated):
    return sample(calibrated, GROUPS).posterior


def test_the_pilot_finds_the_kinetics_and_the_noise(calibrated):
    estimates = calibrated.found.estimates
    assert estimates.decay / 30 == pytest.approx(0.6, rel=0.15)
    assert estimates.rise / 30 == pytest.approx(0.04, rel=0.4)
    assert calibrated.scale.noise * estimates.sigma2**0.5 == pytest.approx(20, rel=0.1)
    with pytest.raises(FrozenInstanceError):
        calibrated.found.resolution = 1


def test_sampling_leaves_the_calibration_as_it_was(calibrated, posterior):
    again = sample(calibrated, GROUPS).posterior
    assert np.array_equal(again.activity, posterior.activity)


def test_stored_stages_give_the_fits_result(calibrated, posterior):
    calibrated, posterior = pickle.loads(pickle.dumps((calibrated, posterior)))
    staged = summarise(Outcome(calibrated, posterior, count(calibrated, posterior)))
    whole = fit(TRACE, 30)
    assert staged.rates == whole.rates
    assert np.array_equal(staged.frames.spike_rate_hz, whole.frames.spike_rate_hz)


def test_another_unit_needs_no_sampling(calibrated, posterior):
    first = count(calibrated, posterior)
    halved = count(
        calibrated, posterior, replace(first.yardstick, unit=first.yardstick.unit.times(0.5))
    )
    assert first.of_frame.sum() == pytest.approx(50, rel=0.05)
    assert halved.of_frame.sum() == pytest.approx(100, rel=0.05)
