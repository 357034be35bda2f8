"""The dispersion between runs, and the partition of groups that rests on it."""

import numpy as np
import pytest

from fcam_engine.responses.partition import partition_groups
from fcam_engine.responses.runs import Runs, count_groups
from tests.responses.neurons import N_FRAMES, poisson, restless


def counted(counts, codes, observed=True):
    runs = Runs.of(np.array(codes), np.full(len(codes), N_FRAMES // len(codes)), max(codes) + 1)
    return count_groups(runs, runs.sums(counts), runs.sums(np.broadcast_to(observed, N_FRAMES)))


def clusters_of(counts):
    found = partition_groups(counts, None, np.zeros(len(counts.counts), int))
    return found.clusters.tolist(), found


@pytest.mark.parametrize("codes", [[0, 1] * 60, [0, 1] * 4, list(range(8)), [0, 1]], ids=len)
def test_restless_neurons_seldom_split(codes):
    rng = np.random.default_rng(0)
    assert np.mean([max(clusters_of(counted(restless(rng), codes))[0]) for _ in range(150)]) < 0.08


def test_brief_pauses_do_not_vouch_for_a_few_long_blocks():
    rng, runs = (
        np.random.default_rng(0),
        Runs.of(np.resize([2, 0, 2, 1], 16), np.resize([30, 870], 16), 3),
    )
    frames = runs.sums(np.ones(N_FRAMES))
    p = [count_groups(runs, runs.sums(restless(rng)), frames).p_alike() for _ in range(300)]
    assert np.mean(np.less(p, 0.05)) < 0.06


def test_the_dispersion_of_bursts_is_their_size():
    counts = 5 * poisson(np.random.default_rng(0), 1)
    assert counted(counts, [0, 1] * 120).dispersion == pytest.approx(5, rel=0.2)


def test_three_rates_give_three_clusters_and_an_unseen_group_joins_none():
    codes = list(range(6)) * 10
    of_frames = np.repeat(codes, N_FRAMES // len(codes))
    counts = poisson(np.random.default_rng(1), np.array([0.5, 4, 0.5, 0, 12, 4])[of_frames])
    clusters, found = clusters_of(counted(counts, codes, of_frames != 3))
    assert (clusters, found.probability > 0.5) == ([0, 1, 0, 2, 1], True)
    assert sum(found.n_clusters.values()) == pytest.approx(1)
    np.testing.assert_allclose(found.together, np.equal.outer(clusters, clusters), atol=0.3)
