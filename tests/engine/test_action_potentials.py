"""The right count, whatever the kinetics, the frame rate and the noise."""

import numpy as np
import pytest

from fcam_engine import Settings, fit
from tests.engine.cells import Cell, block_labels, bursts, in_blocks, poisson
from tests.engine.traces import noise, quick_fit, steps_of, warnings_of

PLAIN = Cell(poisson(0.5, 200), 200, size=6, decay_s=0.6)


def listed_times(result):
    return np.array([one.time_s for one in result.action_potentials().action_potentials])


def rates_of(result):
    return [group.spike_rate_hz.mean for group in result.rates.groups]


def true_rates(cell, block_s):
    return np.bincount((cell.times_s // block_s % 2).astype(int)) / (cell.duration_s / 2)


@pytest.mark.parametrize("gap_s", [0.01, 0.05])
def test_a_cell_that_bursts_to_one_stimulus_prefers_it(gap_s):
    times_s = in_blocks([poisson(1.5, 240), bursts(poisson(0.5, 240, 1), 5, gap_s)], 20)
    cell = Cell(times_s, 240, size=5, decay_s=0.5)
    result = cell.fit(15, block_labels(["singles", "bursts"], 20, 240, 15))
    assert rates_of(result) == pytest.approx(true_rates(cell, 20), rel=0.05)
    assert result.summary.counts == "resolved"


@pytest.mark.parametrize(
    ("frame_rate_hz", "size", "rise_s", "decay_s", "duration_s"),
    [
        (10, 6, 0.07, 1.0, 200),
        (10, 25, 0.07, 1.0, 200),
        (30, 6, 0.07, 1.0, 100),
        (30, 25, 0.07, 1.0, 100),
        (100, 8, 0.03, 0.4, 60),
        (500, 4, 0.03, 0.4, 30),
    ],
)
def test_a_slow_rise_is_one_action_potential(frame_rate_hz, size, rise_s, decay_s, duration_s):
    cell = Cell(poisson(0.6, duration_s), duration_s, size, decay_s, rise_s)
    result = cell.fit(frame_rate_hz)
    parameters, rows = result.summary.parameters, result.action_potentials().action_potentials
    assert result.summary.n_action_potentials.mean == pytest.approx(len(cell.times_s), rel=0.05)
    assert len(rows) == pytest.approx(len(cell.times_s), rel=0.05)
    assert parameters.unit_amplitude.mean == pytest.approx(size, rel=0.1)
    assert parameters.rise_time_s.mean == pytest.approx(rise_s, rel=0.4)
    assert parameters.decay_time_s.mean == pytest.approx(decay_s, rel=0.1)
    held = [
        np.any((one.earliest_s <= cell.times_s) & (cell.times_s <= one.latest_s)) for one in rows
    ]
    assert np.mean(held) > 0.9
    assert np.median([one.latest_s - one.earliest_s for one in rows]) < 0.02 + 3 / frame_rate_hz


def test_a_second_decay_is_taken_only_where_there_is_one():
    fast, slow = (Cell(poisson(0.7, 200), 200, *shape) for shape in ((7, 0.1), (3, 0.7)))
    both = fit(fast.trace(60) + slow.calcium(60), 60).summary
    assert both.parameters.slow_decay_time_s.mean == pytest.approx(0.7, rel=0.25)
    assert both.parameters.slow_share.mean == pytest.approx(0.3, abs=0.08)
    assert both.n_action_potentials.mean == pytest.approx(140, rel=0.05)
    assert fast.fit(60).summary.parameters.slow_share is None


@pytest.mark.parametrize("rates_hz", [(1, 15), (15, 5)])
def test_sustained_firing_is_signal(rates_hz):
    trains = [poisson(rate_hz, 240, seed) for seed, rate_hz in enumerate(rates_hz)]
    cell = Cell(in_blocks(trains, 30), 240, size=3, decay_s=1.0)
    result = cell.fit(30, block_labels("ab", 30, 240, 30), mcmc={"iterations": 200})
    assert rates_of(result) == pytest.approx(true_rates(cell, 30), rel=0.15)
    assert steps_of(result).isdisjoint({"compression", "counting"})


@pytest.mark.parametrize("frame_rate_hz", [3, 7.5, 30, 120])
def test_one_train_has_one_rate_at_any_frame_rate(frame_rate_hz):
    result = Cell(poisson(1.5, 200), 200, size=8, decay_s=0.7, rise_s=0.02).fit(frame_rate_hz)
    rate = result.rates.groups[0].spike_rate_hz
    assert rate.lower <= 1.5 <= rate.upper < 2.2 * rate.lower
    assert result.frames.spike_rate_hz.mean() == pytest.approx(rate.mean, rel=1e-4)


SILENT = {
    "half a photon a frame": np.random.default_rng(0).poisson(0.5, 6000),
    "noise that doubles": noise() * np.repeat([1, 2], 3000),
    "negatives set to 0": np.maximum(noise(), 0),
}


@pytest.mark.parametrize("kind", SILENT)
def test_a_silent_cell_has_none(kind):
    result = quick_fit(SILENT[kind])
    assert (len(listed_times(result)), result.summary.n_spikes) == (0, 0)
    assert result.summary.n_action_potentials.mean < 3
    assert result.summary.counts == "relative"


SMOOTHINGS = {
    "a mean of three frames": lambda y: (np.convolve(y, np.ones(3) / 3, "same"), 30),
    "a shift by half a frame": lambda y: ((y[1:] + y[:-1]) / 2, 30),
    "upsampling": lambda y: (np.interp(np.arange(0, 5999, 0.3), np.arange(6000), y), 100),
}


@pytest.mark.parametrize("kind", SMOOTHINGS)
def test_a_smoothed_trace_gives_the_plain_ones_answer_and_a_warning(kind):
    result = fit(*SMOOTHINGS[kind](PLAIN.trace(30)))
    assert len(listed_times(result)) == pytest.approx(100, abs=5)
    assert "denoised_trace" in warnings_of(result)


@pytest.mark.parametrize("rise_s", [0.08, 0.0])
def test_a_noiseless_fit_gives_its_events_and_a_warning(rise_s):
    result = fit(Cell(poisson(0.4, 100), 100, 1, 0.8, rise_s).calcium(20), 20)
    assert len(listed_times(result)) == pytest.approx(40, abs=2)
    assert "denoised_trace" in warnings_of(result)


def test_a_stimulus_that_was_never_seen_has_no_rate():
    labels = block_labels("abc", 20, 200, 30)
    result = quick_fit(np.where(labels == "b", np.nan, PLAIN.trace(30)), labels)
    a, b, _ = result.firing_rates("a").groups
    assert (b.spike_rate_hz, b.observed_s, b.probability_greater) == (None, 0, None)
    assert a.spike_rate_hz.mean == pytest.approx(np.sum(PLAIN.times_s // 20 % 3 == 0) / 80, rel=0.1)
    assert "unobserved_group" in warnings_of(result)
    assert "b" not in {one.group for one in result.action_potentials(0.5).action_potentials}


def test_three_like_events_are_three_action_potentials():
    result = Cell(np.array([3.0, 9.0, 15.0]), 20, size=10, decay_s=0.4).fit(30)
    assert len(listed_times(result)) == 3
    assert result.summary.counts == "relative"


def test_events_of_any_size_give_relative_counts_with_a_wide_interval():
    rng = np.random.default_rng(0)
    cells = [Cell(poisson(0.04, 200, seed), 200, 6 * 8 ** rng.random(), 0.5) for seed in range(25)]
    summary = quick_fit(sum(cell.calcium(30) for cell in cells) + noise()).summary
    assert summary.counts == "relative"
    assert summary.n_action_potentials.upper > 4 * summary.n_action_potentials.lower


@pytest.mark.parametrize("indicator", ["gcamp-6S", {"rise_s": 0.01, "decay_s": 0.1}])
def test_the_trace_overrules_a_wrong_indicator(indicator):
    summary = PLAIN.fit(30, indicator=indicator).summary
    assert summary.parameters.decay_time_s.mean == pytest.approx(0.6, rel=0.1)
    assert summary.n_action_potentials.mean == pytest.approx(100, rel=0.05)


def test_an_indicator_decides_where_the_trace_cannot():
    def decay_s(indicator):
        return quick_fit(noise(n_frames=100), indicator=indicator).summary.parameters.decay_time_s

    assert decay_s("jGCaMP8f").mean < 0.2 < 0.4 < decay_s("GCaMP6s").mean
    with pytest.raises(ValueError, match="GCaMP6s"):
        Settings(indicator="GFP")


def test_the_manuals_request_for_the_papers_model_gets_nothing_more():
    cell = Cell(poisson(0.5, 100), 100, size=12, decay_s=1.0, rise_s=0.07)
    request = {"preprocessing": {"baseline": "none", "compression": "none"}}
    summary = quick_fit(cell.trace(30), **request, priors={"amplitude_floor": 0}).summary
    assert (summary.settings.priors.model, summary.preprocessing) == ("paper", [])
    assert (summary.parameters.rise_time_s.upper, summary.parameters.slow_share) == (0, None)
    assert summary.n_spikes > 1.3 * len(cell.times_s)  # each rise takes several jumps


def test_the_preset_fast_comes_close_and_says_that_it_approximates():
    result = PLAIN.fit(30, preset="fast")
    assert len(listed_times(result)) == pytest.approx(100, abs=3)
    assert (warnings_of(result), result.summary.converged) == ({"approximate"}, False)


def test_converged_runs_agree_within_their_stated_error():
    cell = Cell(poisson(1, 100), 100, size=3, decay_s=0.5, rise_s=0.04)
    runs = [cell.fit(30, mcmc={"seed": seed}) for seed in range(8)]
    assert all(run.summary.converged for run in runs)
    decays = [run.summary.parameters.decay_time_s.mean for run in runs]
    errors = [run.diagnostics.parameters["decay_time_s"].monte_carlo_error for run in runs]
    assert 0.3 < np.std(decays, ddof=1) / np.mean(errors) < 2
