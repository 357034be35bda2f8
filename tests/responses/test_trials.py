"""Responses to trials: no claim where there is nothing, and the right one where there is."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import false_discovery_control

from fcam_engine.responses.analyses import responses_of
from fcam_engine.responses.angles import Angles
from fcam_engine.responses.discoveries import q_values
from fcam_engine.responses.options import Schedule
from fcam_engine.responses.trials import Trials
from tests.responses.neurons import (
    DIRECTIONS,
    N_FRAMES,
    TIMES,
    during,
    firing_of,
    poisson,
    restless,
    rows_of,
    schedule_of,
    shuffled,
)


def licks(rng):
    onsets = (rng.uniform(2, 235, 25)[:, None] + 0.15 * np.arange(6)).ravel()
    return Schedule(Trials.of(onsets, None, np.repeat(np.resize(["left", "right"], 25), 6)))


def long_and_short(rng):
    edges = np.cumsum(np.resize([0.5, 4.0], 105))
    return Schedule(Trials.of(edges[:-1], edges[1:], np.resize(["long", "short"], 104)))


DESIGNS = {
    "fast and shuffled": lambda rng: shuffled(rng, DIRECTIONS, 0.25),
    "with pauses": lambda rng: shuffled(rng, ["a", "b"], 2, 3),
    "in turn": lambda rng: schedule_of(["a", "b"] * 24, 5),
    "few long epochs": lambda rng: schedule_of(["a", "b"] * 3, 40),
    "clumped": lambda rng: schedule_of(np.repeat(["a", "b"] * 3, 40), 1),
    "bouts of licks": licks,
    "unequal lengths": long_and_short,
}


@pytest.mark.parametrize("design", DESIGNS)
def test_bursts_and_states_are_not_taken_for_responses(rng, design):
    rows = rows_of([restless(rng) for _ in range(150)], DESIGNS[design](rng)).neurons
    for test in ("responsive_p", "selective_p"):
        assert np.mean([getattr(row, test) < 0.05 for row in rows]) < 0.1


def test_adaptation_favours_no_stimulus_of_a_fixed_order(rng):
    fading = [poisson(rng, 20 * np.exp(-TIMES / 60)) for _ in range(100)]
    rows = rows_of(fading, schedule_of(DIRECTIONS * 5, 6)).neurons
    assert np.mean([row.selective_p < 0.05 for row in rows]) < 0.12


def test_a_batch_finds_its_selective_neurons_and_few_others(rng):
    schedule = shuffled(rng, DIRECTIONS, 2)
    counts = [restless(rng) + poisson(rng, 4 * (i < 20) * during(schedule, 90)) for i in range(100)]
    found = rows_of(counts, schedule)
    assert sum(row.preferred == "90" for row in found.neurons[:20]) >= 18
    assert sum(row.preferred is not None for row in found.neurons[20:]) <= 3


@pytest.mark.parametrize("shuffle", [True, False])
def test_a_latency_is_found_so_that_brief_stimuli_keep_their_rate(rng, shuffle):
    schedule = (
        shuffled(rng, list("abcd"), 0.25) if shuffle else schedule_of(list("abcd") * 239, 0.25)
    )
    found = responses_of(firing_of(poisson(rng, 0.2 + 4 * during(schedule, "c", 0.16))), schedule)
    assert (found.preferred, found.latency_s) == ("c", pytest.approx(0.16, abs=0.05))
    rate = next(group for group in found.groups if group.group == "c").spike_rate_hz
    assert rate.lower < 4.2 < rate.upper


@pytest.mark.parametrize("rate_hz, change", [(10, "up"), (1, "down")])
def test_one_stimulus_can_show_a_response_but_no_preference(rng, rate_hz, change):
    schedule = schedule_of(["tone"] * 30, 2, 5)
    firing = firing_of(poisson(rng, np.where(during(schedule, "tone"), rate_hz, 4)))
    found = responses_of(firing, schedule)
    assert (found.responsive_p < 0.001, found.selective_p, found.change) == (True, None, change)
    assert found.baseline_hz.lower < 4 < found.baseline_hz.upper
    elsewhere = schedule_of(["tone"] * 30, 2, 5, window_s=(2.5, 4), baseline_s=(-1.5, 0))
    assert responses_of(firing, elsewhere).responsive_p > 0.05


def test_stimuli_shown_once_and_silent_neurons_get_no_claim(rng):
    once = schedule_of(["a", "b"], 120)
    found = responses_of(firing_of(poisson(rng, 1 + 5 * during(once, "a"))), once)
    assert (found.selective_p, found.preferred, found.warnings[0].code) == (
        None,
        None,
        "few_repeats",
    )
    silent = responses_of(firing_of(np.zeros(N_FRAMES)), shuffled(rng, DIRECTIONS, 2, 1))
    assert (silent.responsive_p, silent.selective_p, silent.preferred_degrees) == (1, 1, None)


def test_a_response_that_only_the_trace_shows_is_flagged_and_names_no_stimulus(rng):
    schedule = schedule_of(DIRECTIONS * 7, 2, 2)
    trace = rng.normal(during(schedule, 90), 2).astype(np.float32)
    found = responses_of(replace(firing_of(np.zeros(N_FRAMES)), trace=trace), schedule)
    assert (found.selective_p < 0.05, found.preferred) == (True, None)
    assert [notice.code for notice in found.warnings] == ["fixed_order", "uncounted_responses"]


def test_a_few_long_epochs_show_a_clear_preference(rng):
    schedule = schedule_of(["a", "b"] * 2, 60)
    found = responses_of(firing_of(poisson(rng, 1 + 4 * during(schedule, "b"))), schedule)
    assert (found.preferred, found.design.selectivity_test) == ("b", "blocks")


def test_a_stimulus_that_was_never_observed_has_no_rate(rng):
    schedule = shuffled(rng, list("abc"), 2)
    found = responses_of(firing_of(poisson(rng, 3), observed=~during(schedule, "b")), schedule)
    rates = {group.group: group.spike_rate_hz for group in found.groups}
    assert (rates["b"], rates["a"].mean) == (None, pytest.approx(3, abs=0.6))
    assert found.selective_p > 0.05


def test_intervals_hold_the_true_rate_of_a_bursting_neuron(rng):
    schedule, true_hz = shuffled(rng, list("abcd"), 2), 3 * 0.4 * np.exp(0.7**2 / 2)
    groups = [g for _ in range(50) for g in responses_of(firing_of(restless(rng)), schedule).groups]
    assert np.mean([g.spike_rate_hz.lower < true_hz < g.spike_rate_hz.upper for g in groups]) > 0.9
    courses = np.array([(g.time_course.lower, g.time_course.upper) for g in groups])
    assert np.mean((courses[:, 0] < true_hz) & (true_hz < courses[:, 1])) > 0.92


def test_doubt_about_the_spikes_and_their_size_widens_the_intervals(rng):
    schedule, counts = shuffled(rng, ["a"], 2, 1), poisson(rng, 5)

    def widths(*draws, **options):
        [group] = responses_of(firing_of(*draws, **options), schedule).groups
        band = np.subtract(group.time_course.upper, group.time_course.lower).mean()
        return np.array([group.spike_rate_hz.upper - group.spike_rate_hz.lower, band])

    assert np.all(widths(0.6 * counts, 1.4 * counts) > 1.3 * widths(counts))
    assert np.all(widths(counts, scale=(0.6, 1, 1.6)) > 1.3 * widths(counts))


def test_a_heat_map_of_noise_shows_no_peak_where_it_was_sorted(rng):
    rows = rows_of([poisson(rng, 2) for _ in range(60)], schedule_of(["a"] * 20, 4, 4))
    at_peaks = [
        row.held_out.time_course[rows.design.time_s.index(row.held_out.peak_s)]
        for row in rows.neurons
    ]
    assert np.mean(at_peaks) == pytest.approx(2, abs=0.4)


@pytest.mark.parametrize(
    "labels, kind",
    [
        (["90", "0", "270", "180", "blank"], "directions"),
        (["bar -90 deg", "bar 0 deg", "bar 90 deg", "bar 180 deg"], "directions"),
        (["0", "22", "45", "68", "90", "112", "135", "158"], "orientations"),
        (["ori_-90", "ori_-45", "ori_0", "ori_45"], "orientations"),
        (["1", "2", "3", "4"], None),
        (["0 Hz", "60 Hz", "120 Hz"], None),
        (["0", "45", "180", "270"], None),
    ],
)
def test_which_labels_are_angles(labels, kind):
    assert getattr(Angles.of(labels), "kind", None) == kind


def test_the_indices_of_a_known_tuning_curve():
    found = Angles.of(["0", "90", "180", "270", "blank"]).indices(np.array([1.0, 6, 1, 2, 50]))
    assert list(vars(found).values()) == pytest.approx([90, 90, 0.4, 0.6, 0.5, 5 / 7])


def test_q_values_are_scipys(rng):
    p = (rng.random(40) ** 3).tolist()
    assert q_values([None, *p]) == pytest.approx([np.nan, *false_discovery_control(p)], nan_ok=True)
