"""Counts, their ratios and their labels are true. Noise has SD 1, and frames come at 30 Hz."""

import numpy as np
import pytest

from fcam.report.counts import kind_of_count
from fcam_engine import fit
from tests.engine.cells import Cell, poisson
from tests.engine.traces import decayed, noise, warnings_of


def cell(times_s, duration_s, size, decay_s=0.5):
    return Cell(times_s, duration_s, size, decay_s, rise_s=0.03)


def ratio_of(result, group, reference):
    [rate] = [each for each in result.firing_rates(reference).groups if each.group == group]
    return rate.spike_rate_ratio


@pytest.mark.parametrize("size", [1.5, 4])
def test_one_hump_of_bursts_does_not_pass_for_single_spikes(size):
    rng = np.random.default_rng(0)
    onsets = 5 * np.arange(60) + 2 + rng.random(60)
    times_s = np.concatenate([onset + 0.01 * np.arange(rng.integers(4, 10)) for onset in onsets])
    result = cell(times_s, 304, size).fit(30)
    assert result.summary.counts == "relative"
    assert result.summary.n_action_potentials.upper > len(times_s)
    assert kind_of_count(result.summary) == "events"


@pytest.mark.parametrize("shot_noise", [0, 0.4])
def test_trains_of_one_to_eight_keep_their_ratios(shot_noise):
    rng = np.random.default_rng(1)
    lengths = rng.permutation(np.repeat([1, 2, 4, 8], 18))
    trains = [4 * i + 0.5 + rng.random() / 30 + 0.05 * np.arange(n) for i, n in enumerate(lengths)]
    calcium = cell(np.concatenate(trains), 288, 4).calcium(30)
    trace = calcium + noise(n_frames=len(calcium)) * np.sqrt(1 + shot_noise * calcium)
    result = fit(trace, 30, np.repeat(lengths, 120))
    ratios = [ratio_of(result, group, "1").mean for group in "248"]
    assert ratios == pytest.approx([2, 4, 8], rel=0.2)
    total = result.summary.n_action_potentials
    assert total.lower <= lengths.sum() <= total.upper


@pytest.mark.parametrize(("size", "decay_s"), [(2, 0.5), (2, 1.2), (3, 0.5), (5, 1.2)])
def test_a_busy_stretch_of_a_linear_cell_has_its_ratio(size, decay_s):
    trains = [100 * k + poisson(rate, 100, k) for k, rate in enumerate((0.4, 7, 0.4))]
    result = cell(np.concatenate(trains), 300, size, decay_s).fit(30, np.repeat(list("aba"), 3000))
    ratio = ratio_of(result, "b", "a")
    assert ratio.lower < 17.5 < ratio.upper
    assert size == 2 or 1 / 1.35 < ratio.mean / 17.5 < 1.35


def test_a_ratio_does_not_carry_the_doubt_in_the_unit():
    rng = np.random.default_rng(0)
    drive = (rng.random(12_000) < np.tile(np.repeat([0.02, 0.04], 300), 20)) * 5.0
    trace = decayed(drive * 4 ** rng.random(12_000), 0.9) + noise(n_frames=12_000)
    result = fit(trace, 30, np.tile(np.repeat(["a", "b"], 300), 20))
    rate, ratio = result.rates.groups[1].spike_rate_hz, ratio_of(result, "b", "a")
    assert result.summary.counts == "relative"
    assert rate.upper > 8 * rate.lower
    assert ratio.lower < 2 < ratio.upper < 2 * ratio.lower


@pytest.mark.parametrize("size", [3, 8])
def test_fading_transients_are_allowed_for_and_warned_of(size):
    fading = cell(poisson(0.6, 600), 600, size)
    trace = fading.calcium(30) * np.linspace(1, 0.5, 18_000) + noise(n_frames=18_000)
    result = fit(trace, 30, np.repeat(["early", "late"], 9000))
    true = np.sum(fading.times_s > 300) / np.sum(fading.times_s < 300)
    assert ratio_of(result, "late", "early").mean == pytest.approx(true, rel=0.15)
    assert "amplitude_drift" in warnings_of(result)


def test_a_nuclear_indicator_is_counted():
    nuclear = Cell(poisson(0.06, 900), 900, size=10, decay_s=3.5, rise_s=0.7)
    assert nuclear.fit(4).summary.n_action_potentials.mean == pytest.approx(54, rel=0.15)


def test_a_rise_of_150_ms_is_found():
    # The model's rise is the time constant of 1 - exp(-t / rise), under the decay.
    slow = Cell(poisson(0.5, 200), 200, size=8, decay_s=1.0, rise_s=1 / (1 / 0.15 + 1))
    rise = slow.fit(30).summary.parameters.rise_time_s
    assert rise.lower < 0.15 < rise.upper < 0.2


def test_a_group_without_a_jump_has_an_interval_that_reaches_0():
    busy = cell(poisson(3, 100), 200, 2.5).calcium(30)
    trace = busy + noise() + 0.25 * decayed(noise(1), 0.9)
    trace[3100:] = noise(2)[3100:]
    rates = fit(trace, 30, np.where(np.arange(6000) < 3300, "busy", "silent")).rates.groups
    assert rates[0].spike_rate_hz.lower > 0
    assert rates[1].spike_rate_hz.lower == 0


@pytest.mark.parametrize("frame_rate_hz", [0.01, 0.1, 0.9])
def test_slow_frames_give_no_count(frame_rate_hz):
    result = fit(cell(poisson(0.5, 100), 100, 8).trace(30), frame_rate_hz)
    assert (result.summary.n_action_potentials, result.summary.counts) == (None, "relative")
    assert len(result.action_potentials()) == 0
    assert "slow_frames" in warnings_of(result)


def test_a_cell_that_fires_unseen_is_not_called_silent():
    rate_hz = np.repeat(np.random.default_rng(0).uniform(10, 30, 100), 60)
    spikes = np.random.default_rng(1).poisson(rate_hz / 30)
    result = fit(0.2 * decayed(spikes, 0.96) + noise(), 30)
    total = result.summary.n_action_potentials
    assert "below_detection" in warnings_of(result)
    assert total.lower == 0 < total.mean and total.upper > 0.9 * spikes.sum()
    by_block = result.frames.spike_rate_hz.reshape(100, 60).mean(axis=1)
    assert np.corrcoef(by_block, rate_hz[::60])[0, 1] > 0.7
    assert len(result.action_potentials()) == 0
