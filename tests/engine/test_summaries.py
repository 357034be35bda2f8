import numpy as np
import pytest
from arviz_stats.base.array import BaseArray
from hypothesis import given, settings
from hypothesis import strategies as st

from fcam_engine.fdr import pps_threshold
from fcam_engine.sampling import run as sampling
from fcam_engine.sampling.diagnostics import describe
from fcam_engine.summaries.partitions import minimise_vi
from tests.engine import twins
from tests.engine.traces import CLEAN, SPIKES, decayed, noise, quick_fit, spikes


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(0, 20), max_size=40), st.floats(0.001, 0.5))
def test_the_threshold_calls_as_many_as_the_fdr_allows(twentieths, fdr):
    pps = np.array(twentieths) / 20
    allowed = [
        np.sum(pps > kappa)
        for kappa in [0.5, *pps[pps > 0.5], 1.0]
        if np.sum(1 - pps[pps > kappa]) <= (fdr + 1e-12) * np.sum(pps > kappa)
    ]
    threshold = pps_threshold(pps, fdr)
    assert threshold >= 0.5
    assert np.sum(pps > threshold) == max(allowed)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_partition_of_least_expected_vi(seed):
    rng = np.random.default_rng(seed)
    draws = np.where(rng.random((15, 5)) < 0.3, rng.integers(4, size=(15, 5)), [0, 0, 1, 1, 2])

    def loss(partition):
        return np.mean([twins.variation_of_information(partition, draw) for draw in draws])

    found = minimise_vi(draws.astype(np.int32), draws[:3])
    assert loss(found) == pytest.approx(min(map(loss, twins.all_partitions(5))))


def test_a_draw_without_an_item_has_no_say_on_it():
    draws = np.array([[0, 0, 1, -1]] * 9 + [[0, 0, 1, 1]], dtype=np.int32)
    assert minimise_vi(draws, []).tolist() == [0, 0, 1, 1]


def test_diagnostics_tell_good_chains_from_bad():
    good = noise(n_frames=2000).reshape(2, -1)
    apart, drifting = good + np.array([[0], [1]]), good + np.linspace(0, 2, 1000)
    chains = np.stack([good, decayed(good, 0.5), apart, drifting, 0 * good])
    fine, slow, apart, drifting, constant = describe(chains)
    assert fine.monte_carlo_error == pytest.approx(2000**-0.5, rel=0.15)
    assert slow.ess == pytest.approx(2000 / 3, rel=0.25)
    assert abs(slow.geweke_z) < 3
    assert apart.rhat > 1.1
    assert apart.monte_carlo_error > 0.2
    assert drifting.geweke_z < -3
    assert (constant.rhat, constant.ess, constant.monte_carlo_error) == (None, None, 0)


@pytest.mark.parametrize("memory", [0.0, 0.7, 0.97])
def test_diagnostics_agree_with_arviz(memory):
    chains, arviz = decayed(noise(n_frames=1500).reshape(3, -1), memory), BaseArray()
    [found] = describe(chains[None])
    assert found.rhat == pytest.approx(arviz.rhat(chains, method="rank"), abs=1e-3)
    assert found.ess == pytest.approx(arviz.ess(chains, method="bulk"), rel=0.05)


def test_draws_are_thinned_to_their_budget(monkeypatch):
    monkeypatch.setattr(sampling, "MAX_DRAWN_SPIKES", 8000)
    result = quick_fit(CLEAN, mcmc={"iterations": 1000})
    n_draws = len(result.diagnostics.parameters["n_action_potentials"].draws[0]) * 2
    assert 4000 < n_draws * np.count_nonzero(SPIKES) <= 8000
    assert result.frames.pps[SPIKES > 0].min() > 0.9


def test_bursts_widen_the_interval_of_the_expected_rate():
    def width(drive):
        rate = quick_fit(decayed(drive) + noise()).rates.groups[0].expected_rate_hz
        return (rate.upper - rate.lower) / rate.mean**0.5

    bursts = np.convolve(spikes(chance=0.003), [1, 0, 0, 1, 0, 0, 1, 0, 0, 1])[: len(SPIKES)]
    assert width(bursts) / width(SPIKES) == pytest.approx(2, rel=0.2)
