"""The model's own clusters beside the cautious ones, and the example that shows both."""

import numpy as np
import pytest

from fcam_engine import Settings, fit, simulate
from fcam_engine.presets import with_preset
from fcam_engine.responses.analyses import responses_of
from fcam_engine.responses.firing import Firing
from fcam_engine.responses.options import Schedule
from fcam_engine.responses.trials import Trials
from fcam_engine.simulation import TRIAL_RATES_HZ
from tests.engine.cells import Cell, block_labels, poisson


def of_two_groups(sizes, block_s, duration_s, **kinetics):
    rng, times = np.random.default_rng(0), poisson(0.5, duration_s)
    own = np.choose((times // block_s % 2).astype(int), [rng.choice(x, len(times)) for x in sizes])
    trace = sum(Cell(times[own == x], duration_s, x, **kinetics).calcium(30) for x in set(own))
    return fit(rng.normal(trace), 30, block_labels("ab", block_s, duration_s, 30)).clusters


@pytest.mark.parametrize(
    "sizes, block_s, kinetics",
    [([[6], [8]], 150, {"decay_s": 0.5}), ([[4, 12], [8]], 10, {"decay_s": 1, "rise_s": 0.08})],
)
def test_both_clusterings_see_a_difference_of_amplitude_alone(sizes, block_s, kinetics):
    clusters = of_two_groups(sizes, block_s, 300, **kinetics)
    for found in (clusters.posterior, clusters.distributional):
        assert (found.partition, found.undecided) == ([["a"], ["b"]], [])


def test_only_the_model_can_be_sure_that_groups_are_alike():
    clusters = of_two_groups([[4, 12], [4, 12]], 10, 300, decay_s=0.5)
    assert clusters.posterior.partition == clusters.distributional.partition == [["a", "b"]]
    assert (clusters.posterior.undecided, clusters.distributional.undecided) == ([], ["a", "b"])


def test_the_papers_preset_keeps_its_model_with_the_exact_sampler():
    assert with_preset(Settings(preset="paper", mcmc={"sampler": "exact"})).priors.model == "paper"


@pytest.mark.parametrize("seed", range(3))
def test_the_example_with_trials_gives_back_its_truth(seed):
    neuron = simulate("trials", seed=seed)
    result, labels = fit(neuron.trace, 30, neuron.groups), neuron.groups.labels
    total = result.summary.n_action_potentials
    assert (result.summary.counts, result.summary.warnings) == ("resolved", [])
    assert total.lower < neuron.action_potentials.sum() < total.upper
    rates = {each.group: each.spike_rate_hz.mean for each in result.rates.groups}
    assert rates == pytest.approx(TRIAL_RATES_HZ, rel=0.06, abs=0.02)
    for found in (result.clusters.posterior, result.clusters.distributional):
        cluster_of = {label: k for k, own in enumerate(found.partition) for label in own}
        assert tuple(map(cluster_of.get, labels)) == neuron.partition
    firing = Firing.of(result)
    groups = responses_of(firing, Schedule(Trials.from_groups(neuron.groups, firing.clock))).groups
    changes = {each.group: each.change for each in groups}
    assert changes == {"blank": None, "grating": "up", "scene": "down", "movie": "up"}
