"""Short forms of the benchmarks on public recordings, which guard the figures in the manual."""

import numpy as np

from benchmarks.l0 import l0_jumps
from benchmarks.recordings import allen_job, authors_simulations, ground_truth
from benchmarks.scores import correlations, score_simulation
from tests.engine.traces import decayed, noise, quick_fit, spikes

STIMULI = ("static_grating", "natural_scene", "natural_movie")


def rates_of(service, path, kind):
    groups = service.get(f"{path}/firing-rates")["groups"]
    return {group["group"]: group[kind]["mean"] for group in groups}


def test_the_papers_neuron_with_default_settings(service, shared_data):
    path = service.run(allen_job())
    result, rates = service.get(f"{path}/result"), rates_of(service, path, "rate_hz")
    assert result["converged"]
    assert 0.83 < result["parameters"]["gamma"]["mean"] < 0.93
    assert rates["spontaneous"] < 0.01
    assert min(rates["natural_scene"], rates["natural_movie"]) > 1.3 * rates["static_grating"]
    partition = service.get(f"{path}/clusters")["distributional"]["partition"]
    assert ["spontaneous"] in partition
    assert any({"natural_scene", "natural_movie"} <= set(cluster) for cluster in partition)


def test_the_paper_preset_gives_the_papers_figures(service, shared_data):
    mcmc = {"iterations": 3000, "burn_in": 1000, "thin": 1}
    path = service.run(allen_job() | {"preset": "paper", "mcmc": mcmc})
    result, rates = service.get(f"{path}/result"), rates_of(service, path, "detected_rate_hz")
    assert 0.481 < result["parameters"]["gamma"]["mean"] < 0.505
    assert abs(result["pps_threshold"] - 0.755) < 0.03
    found = [rates[group] for group in STIMULI]
    # A fifth of the paper's run; the whole is within 5% (benchmarks/paper.py).
    np.testing.assert_allclose(found, [0.223, 0.419, 0.511], rtol=0.08)
    clusters = service.get(f"{path}/clusters")["distributional"]
    grating, scene, movie = (clusters["groups"].index(group) for group in STIMULI)
    assert clusters["coclustering"][scene][movie] > 0.4
    assert clusters["coclustering"][scene][grating] < 0.05
    assert clusters["undecided"] == ["natural_scene", "natural_movie"]
    assert "undecided_partition" in [each["code"] for each in result["warnings"]]


def test_the_sets_from_the_authors_generator(shared_data):
    scores = [
        [score_simulation(quick_fit(truth.trace, truth.groups), truth) for truth in sets]
        for sets in authors_simulations().values()
    ]
    assert sum(score.errors for own in scores for score in own) <= 50
    assert [score.group_index for own in scores for score in own] == [1] * 9
    indices = [np.mean([score.amplitude_index for score in own]) for own in scores]
    assert np.all(np.array(indices) >= [0.94, 0.82, 0.79])


def test_a_saturated_burst_does_not_bend_the_baseline(shared_data):
    [burst] = [each for each in ground_truth()["gcamp8f"] if each.name.endswith("478407_3")]
    result = quick_fit(burst.trace, None, burst.frame_rate_hz)
    assert result.frames.trace.min() > burst.trace.min() - 0.5
    assert max(correlations(result.frames.spike_rate_hz, burst).values()) > 0.8


def test_the_l0_solver_finds_the_best_of_all_segmentations():
    trace, gamma, penalty = decayed(spikes(3, 0.3, (3.0,), 9), 0.7) + noise(n_frames=9), 0.7, 0.8

    def cost(starts):
        total = penalty * len(starts)
        for part in np.split(trace, starts):
            shape = gamma ** np.arange(len(part))
            total += 0.5 * (part @ part - (part @ shape) ** 2 / (shape @ shape))
        return total

    every = [[t for t in range(1, 9) if mask >> (t - 1) & 1] for mask in range(256)]
    assert np.flatnonzero(l0_jumps(trace, gamma, penalty)).tolist() == min(every, key=cost) != []
