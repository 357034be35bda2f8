import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fcam_engine.fdr import pps_threshold
from fcam_engine.sampling import run as sampling
from fcam_engine.sampling.diagnostics import diagnose, has_converged
from fcam_engine.sampling.kernels.state import SCALARS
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


def chains_with(gamma):
    scalars = np.zeros(np.shape(gamma), SCALARS)
    scalars["gamma"] = gamma
    return scalars


def test_diagnostics_tell_good_chains_from_bad():
    good = noise(n_frames=2000).reshape(2, -1)
    assert has_converged(chains_with(good))
    assert not has_converged(chains_with(good + np.array([[0], [1]])))
    assert not has_converged(chains_with(decayed(good, 0.99)))
    assert not has_converged(chains_with(np.sort(good[:1])))

    found = diagnose(chains_with(decayed(good, 0.5))).parameters
    assert found["gamma"].ess == pytest.approx(2000 / 3, rel=0.25)
    assert abs(found["gamma"].geweke_z) < 3
    assert (found["n_spikes"].rhat, found["n_spikes"].ess) == (None, None)
    drifting = good + np.linspace(0, 2, 1000)
    assert diagnose(chains_with(drifting)).parameters["gamma"].geweke_z < -3


def test_draws_are_thinned_to_their_budget(monkeypatch):
    monkeypatch.setattr(sampling, "MAX_DRAWN_SPIKES", 8000)
    result = quick_fit(CLEAN, mcmc={"iterations": 1000})
    assert 4000 < len(result.rate_draws) * np.count_nonzero(SPIKES) <= 8000
    assert result.frames.pps[SPIKES > 0].min() > 0.9


def test_bursts_widen_the_interval_of_the_expected_rate():
    def width(drive):
        rate = quick_fit(decayed(drive) + noise()).rates.groups[0].expected_rate_hz
        return (rate.upper - rate.lower) / rate.mean**0.5

    bursts = np.convolve(spikes(chance=0.003), [1, 0, 0, 1, 0, 0, 1, 0, 0, 1])[: len(SPIKES)]
    assert width(bursts) / width(SPIKES) == pytest.approx(2, rel=0.2)
