import numpy as np
import pytest

from fcam_engine import InputError, Settings, fit, simulate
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
    warnings_of,
)


@pytest.fixture(scope="module")
def example():
    truth = simulate()
    return truth, fit(truth.trace, truth.frame_rate_hz, truth.groups)


def test_the_example_is_recovered(example):
    truth, result = example
    assert (result.summary.converged, result.summary.warnings) == (True, [])
    assert result.summary.preprocessing == []
    assert len(set(called(result)) ^ set(np.flatnonzero(truth.amplitudes))) <= 1
    assert result.summary.parameters.gamma.mean == pytest.approx(0.9, abs=0.005)
    partition = result.clusters.distributional.partition
    assert partition[-1] == ["scene", "movie"]
    values = [cluster.amplitude.mean for cluster in result.clusters.observational.clusters]
    assert values == pytest.approx([0.45, 0.8, 1.3], abs=0.02)
    assert np.std(result.frames.calcium - decayed(truth.amplitudes)) < 0.03


def test_the_summaries_agree_with_each_other(example):
    truth, result = example
    amplitudes, n_spikes = result.clusters.observational, result.summary.n_spikes
    assert sum(cluster.n_spikes for cluster in amplitudes.clusters) == n_spikes
    for j, rate in enumerate(result.rates.groups):
        expected = result.frames.pps[truth.groups.codes == j].sum()
        assert rate.rate_hz.mean * rate.duration_s == pytest.approx(expected, rel=1e-4)
        histogram = amplitudes.amplitude_distributions.by_group[rate.group]
        assert sum(histogram) == pytest.approx(expected, abs=0.01)
        assert sum(cluster.by_group[rate.group] for cluster in amplitudes.clusters) == rate.n_spikes
        assert rate.detected_rate_hz.mean <= rate.rate_hz.mean


def test_a_comparison_is_sure_only_of_real_differences(example):
    compared = {rate.group: rate for rate in example[1].firing_rates("movie").groups}
    assert compared["blank"].spike_probability_greater < 0.025
    assert compared["grating"].spike_probability_greater < 0.05
    assert compared["scene"].difference_hz.lower < 0 < compared["scene"].difference_hz.upper
    with pytest.raises(ValueError, match="no group"):
        example[1].firing_rates("film")


def test_the_reported_settings_repeat_the_fit(example):
    truth, result = example
    settings = Settings.model_validate_json(result.summary.settings.model_dump_json())
    again = fit(truth.trace, truth.frame_rate_hz, truth.groups, settings=settings)
    np.testing.assert_array_equal(again.frames.activity, result.frames.activity)


def test_the_seed_alone_decides_the_draws():
    def activity(seed, threads):
        settings = Settings(mcmc={"seed": seed, "chains": 3, **SHORT_RUN})
        return fit(CLEAN, 30, settings=settings, threads=threads).frames.activity

    changing = iter(np.random.default_rng(0).integers(1, 4, 10_000))
    alone = activity(1, 1)
    np.testing.assert_array_equal(activity(1, 3), alone)
    np.testing.assert_array_equal(activity(1, lambda: next(changing)), alone)
    assert not np.array_equal(activity(2, 1), alone)


@pytest.mark.parametrize(("scale", "offset"), [(100, 0), (1, 1000), (1e-6, 0), (3e4, -7e5)])
def test_units_change_no_probability(scale, offset):
    trace = decayed(spikes(amplitudes=(3.0, 6.0))) + noise()
    plain, scaled = quick_fit(trace), quick_fit(trace * scale + offset)
    np.testing.assert_array_equal(scaled.frames.pps, plain.frames.pps)
    np.testing.assert_allclose(scaled.frames.activity, plain.frames.activity * scale, rtol=1e-4)


def test_priors_are_in_the_units_of_the_trace():
    priors = {
        "amplitude": {"shape": 1e6, "rate": 1e6 / 750},
        "noise_precision": {"shape": 1e8, "rate": 1e8 * 120**2},
        "baseline": {"mean": 40, "variance": 1e-4},
    }
    result = quick_fit(CLEAN * 100, priors=priors, preprocessing={"compression": "none"})
    assert result.summary.parameters.sigma2.mean == pytest.approx(120**2, rel=0.01)
    assert result.summary.parameters.baseline.mean == pytest.approx(40, abs=0.1)
    assert result.spikes().spikes[0].amplitude == pytest.approx(750, rel=0.01)


def test_a_long_gap_holds_no_calls_and_keeps_the_rate():
    result = quick_fit(np.where((FRAMES > 2000) & (FRAMES < 3500), np.nan, CLEAN))
    outside = [t for t in np.flatnonzero(SPIKES) if not 2000 < t < 3500]
    assert called(result) == outside
    assert result.summary.n_missing == 1499
    assert result.frames.pps[2100:3400].mean() == pytest.approx(len(outside) / 4500, rel=0.3)


def test_a_busy_cell_does_not_fall_into_the_mode_of_constant_firing():
    drive = spikes(chance=1 / 6)
    result = quick_fit(decayed(drive, 0.95) + noise())
    assert np.sum((result.frames.pps > 0.5) != (drive > 0)) <= 2


@pytest.mark.parametrize("chance", [0.1, 0.25, 0.4])
def test_a_busy_cell_imaged_slowly_is_not_taken_for_noise(chance):
    drive = spikes(chance=chance, amplitudes=(12.0, 24.0))
    result = quick_fit(decayed(drive, 0.6) + noise(), frame_rate_hz=4)
    assert np.sum((result.frames.pps > 0.5) != (drive > 0)) <= 2


def test_large_and_varied_amplitudes_stay_single_spikes():
    drive = spikes(amplitudes=np.linspace(30, 150, 50))
    result = quick_fit(decayed(drive) + noise(), mcmc={"iterations": 300})
    assert called(result) == np.flatnonzero(drive).tolist()


@pytest.mark.parametrize("n_groups", [4, 20, 500])
def test_groups_from_one_distribution_share_a_cluster(n_groups):
    trace = decayed(spikes(chance=0.02, amplitudes=(6.0, 12.0))) + noise()
    result = quick_fit(trace, FRAMES * n_groups // len(FRAMES))
    assert len(result.clusters.distributional.partition) == 1


def test_many_short_groups_are_sorted_into_their_two_distributions():
    trial = FRAMES // 100
    drive = np.where(trial % 2, spikes(chance=0.08, amplitudes=(14.0,)), spikes(1, chance=0.08))
    partition = quick_fit(decayed(drive, 0.8) + noise(), trial).clusters.distributional.partition
    assert partition == [[str(j) for j in range(first, 60, 2)] for first in (0, 1)]


def test_the_dirichlet_process_finds_the_same_spikes():
    assert called(quick_fit(CLEAN, priors={"mixture": "dirichlet_process"})) == called(
        quick_fit(CLEAN)
    )


def test_the_published_scan_takes_gaps_and_joins():
    trace = np.where(FRAMES % 500 == 7, np.nan, decayed(SPIKES, 0.4) + noise()) / 10
    result = quick_fit(
        trace, mcmc={"sampler": "published", **SHORT_RUN}, preprocessing={"joins": [3000]}
    )
    assert result.frames.pps[SPIKES > 0].mean() > 0.95
    assert "published_sampler" in warnings_of(result)


def test_progress_rises_and_can_stop_the_fit():
    fractions = []

    def watch(progress):
        fractions.append(progress.fraction)
        if sum(fraction > 0 for fraction in fractions) == 10:
            raise KeyboardInterrupt

    endless = Settings(mcmc={"iterations": 10**7})
    with pytest.raises(KeyboardInterrupt):
        fit(CLEAN, 30, settings=endless, progress=watch, threads=2)
    assert fractions == sorted(fractions)


@pytest.mark.parametrize(
    "priors",
    [
        {"amplitude": {"shape": 1e-3, "rate": 1e30}},
        {"amplitude": {"shape": 1e9, "rate": 1e-30}},
        {"noise_precision": {"shape": 1e9, "rate": 1e-30}},
        {"calcium_precision": {"shape": 1e-3, "rate": 1e30}},
        {"baseline": {"mean": 1e30, "variance": 1e-30}},
        {"gamma": {"a": 1e9, "b": 1e-3}, "initial_variance": 1e30},
        {"p": {"a": 1e9, "b": 1e-3}, "beta": {"shape": 1e9, "rate": 1e-30}},
        {"p": {"a": 1e-3, "b": 1e9}, "alpha": {"shape": 1e-3, "rate": 1e30}},
        {"observational_components": {"a": 1e9, "a_pi": 1e-3, "b_pi": 1e9}},
    ],
    ids=str,
)
@pytest.mark.parametrize("sampler", ["exact", "published"])
def test_absurd_priors_still_end_with_finite_figures(priors, sampler):
    result = quick_fit(
        CLEAN[:300],
        FRAMES[:300] // 100,
        priors=priors,
        mcmc={"sampler": sampler, "iterations": 100},
    )
    assert np.isfinite(result.frames.pps).all()
    assert np.isfinite(result.summary.parameters.gamma.mean)


@pytest.mark.parametrize(
    ("arguments", "pointer", "words"),
    [
        ({"trace": np.ones(100)}, "/trace", "constant"),
        ({"trace": CLEAN[:10]}, "/trace", "at least 50"),
        ({"trace": np.tile(CLEAN, (2, 1))}, "/trace", "shape"),
        ({"trace": np.where(FRAMES == 3, np.inf, CLEAN)}, "/trace/3", "infinite"),
        ({"frame_rate_hz": 0}, "/frame_rate_hz", "positive"),
        ({"groups": ["a"] * 5999}, "/groups", "6000 frames but 5999 labels"),
        ({"neuropil": CLEAN[1:]}, "/neuropil", "5999"),
        ({"settings": Settings(mcmc={"iterations": 50, "burn_in": 50})}, "/mcmc/burn_in", "draws"),
        (
            {"settings": Settings(preprocessing={"joins": [6000]})},
            "/preprocessing/joins/0",
            "outside",
        ),
        (
            {
                "settings": Settings(
                    priors={"amplitude": {"shape": 8, "rate": 8}, "amplitude_floor": 9}
                )
            },
            "/priors/amplitude_floor",
            "below",
        ),
    ],
)
def test_bad_input_names_its_place_and_cause(arguments, pointer, words):
    with pytest.raises(InputError, match=words) as raised:
        fit(**{"trace": CLEAN, "frame_rate_hz": 30} | arguments)
    assert raised.value.pointer == pointer
