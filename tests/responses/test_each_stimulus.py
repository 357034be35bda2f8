"""Each stimulus has its own answer, and no test is blind without saying so."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.signal import lfilter

from fcam.report.claims import about_neuron, about_recording
from fcam_engine.responses.analyses import responses_of
from fcam_engine.responses.saddlepoint import upper_tail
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


def codes_of(found):
    return [notice.code for notice in found.warnings]


def words(found):
    return " ".join(about_neuron(found, found.design))


def cue_and_shock(schedule):
    return np.select([during(schedule, "cue"), during(schedule, "shock")], [4, 0], 1.5)


def test_a_cue_excites_and_a_shock_inhibits_one_neuron(rng):
    schedule = shuffled(rng, ["cue", "shock", "light"], 2, 2)
    found = responses_of(firing_of(poisson(rng, cue_and_shock(schedule))), schedule)
    changes = {each.group: (each.change, each.p < 0.01) for each in found.groups}
    assert changes == {"cue": ("up", True), "shock": ("down", True), "light": (None, False)}
    assert "excited by “cue”" in words(found) and "inhibited by “shock”" in words(found)


def test_a_batch_counts_the_neurons_that_each_stimulus_excites_and_inhibits(rng):
    schedule = shuffled(rng, ["cue", "shock", "light"], 2, 2)
    counts = [poisson(rng, cue_and_shock(schedule)) for _ in range(30)]
    found = rows_of(counts + [restless(rng) for _ in range(70)], schedule)
    tally = {each.group: (each.n_excited, each.n_inhibited) for each in found.groups}
    for label, expected in {"cue": (30, 0), "shock": (0, 30), "light": (0, 0)}.items():
        assert tally[label] == pytest.approx(expected, abs=3)
    groups = [group for row in found.neurons for group in row.groups]
    assert all((each.change is not None) == (each.q < 0.05) for each in groups)
    assert f"“cue” excited {tally['cue'][0]}" in " ".join(about_recording(found))


@pytest.mark.parametrize("duration_s, pause_s, n_stimuli", [(2, 2, 8), (0.5, 1, 2), (25, 3, 2)])
def test_restless_neurons_are_seldom_given_a_sign(rng, duration_s, pause_s, n_stimuli):
    schedule = shuffled(rng, list(range(n_stimuli)), duration_s, pause_s)
    found = rows_of([restless(rng) for _ in range(200)], schedule)
    p = np.array([group.p for row in found.neurons for group in row.groups])
    assert np.mean(p < 0.05) < 0.06 and np.mean(p < 0.005) < 0.011
    assert sum(each.n_excited + each.n_inhibited for each in found.groups) <= 1


@pytest.mark.parametrize("pause_s, said", [(2, "inhibited by “a”"), (0, "lowest under “a”")])
def test_the_stimulus_that_silences_a_neuron_is_named(rng, pause_s, said):
    schedule = shuffled(rng, list("abcd"), 2, pause_s)
    found = responses_of(firing_of(poisson(rng, 2 * ~during(schedule, "a"))), schedule)
    assert said in words(found) and "highest" not in words(found)
    batch = rows_of([poisson(rng, 2 * ~during(schedule, "a")) for _ in range(10)], schedule)
    assert "lowest under “a” in 10" in " ".join(about_recording(batch))


def test_a_brief_response_shows_in_five_trials(rng):
    schedule = schedule_of(["a"] * 5, 3, 4)
    burst = during(schedule, "a") & ~during(schedule, "a", 0.3)
    [group] = responses_of(firing_of(poisson(rng, 20 * burst)), schedule).groups
    assert (group.change, group.p < 0.001) == ("up", True)


def test_the_saddlepoint_gives_the_tail_of_all_combinations(rng):
    choices = rng.exponential(size=(6, 6))
    choices -= choices.mean(axis=1, keepdims=True)
    sums = np.sort(np.sum(list(product(*choices)), axis=1))[::-1]
    for rank in (1, 30, 500, 5000):
        [tail] = upper_tail(choices, np.zeros(6, int), sums[[rank - 1]])
        assert tail == pytest.approx(rank / len(sums), rel=0.25)


def test_a_short_pause_is_the_baseline_of_long_blocks(rng):
    schedule = schedule_of(["a"] * 4, 56, 3)
    rate_hz = np.where(during(schedule, "a"), 3, 0.1)
    found = rows_of([poisson(rng, rate_hz) for _ in range(20)], schedule)
    assert found.design.baseline_s == pytest.approx([-2.7, 0])
    assert min(found.n_responsive, found.groups[0].n_excited) >= 18


def test_blocks_that_are_shown_once_are_not_reported_as_a_negative(rng):
    schedule = schedule_of(list("abcd"), 60)
    found = rows_of([poisson(rng, 1 + 9 * during(schedule, "b")) for _ in range(2)], schedule)
    assert (found.n_responsive, found.n_selective, found.groups[1].n_excited) == (None,) * 3
    for said in (about_recording(found), about_neuron(found.neurons[0], found.design)):
        [sentence] = said
        assert "shown once" in sentence and "rates" in sentence


def test_ten_strong_responders_are_found_among_1500(rng):
    schedule = schedule_of(rng.permutation(DIRECTIONS * 75), 0.4)
    rates = [0.3 + 20 * during(schedule, 90)] * 10 + [0.3] * 1490
    found = rows_of([poisson(rng, each) for each in rates], schedule, listed=10)
    assert all(row.responsive_q < 0.05 and row.preferred == "90" for row in found.neurons)
    assert found.n_responsive <= 12 and codes_of(found) == []


def test_too_few_orders_for_so_many_neurons_are_warned_of(rng):
    schedule = schedule_of(list("abbaabab") + list("ba"), 2)
    rates = [0.3 + 20 * during(schedule, "a")] + [0.3] * 40
    found = rows_of([poisson(rng, each) for each in rates], schedule)
    assert (found.n_selective, codes_of(found)) == (0, ["p_floor"])


@pytest.mark.parametrize(
    "labels, confounded",
    [
        (DIRECTIONS * 5, True),
        ([each for angle in DIRECTIONS * 3 for each in (angle, "blank")], True),
        (["a"] * 20 + ["b"] * 20, True),
        (["a", "b"] * 20, False),
        (np.random.default_rng(0).permutation(DIRECTIONS * 5), False),
    ],
)
def test_an_order_that_confounds_is_warned_of(rng, labels, confounded):
    wander = lfilter([np.sqrt(1 - 0.9945**2)], [1, -0.9945], rng.normal(size=(100, N_FRAMES)))
    found = rows_of([poisson(rng, np.exp(each)) for each in wander], schedule_of(labels, 2, 2))
    assert ("fixed_order" in codes_of(found)) == confounded
    assert ("confounds" in " ".join(about_recording(found))) == confounded
    assert confounded or np.mean([row.selective_p < 0.05 for row in found.neurons]) <= 0.1


@pytest.mark.parametrize(
    "baseline_s, codes",
    [((-900, -800), ["baseline_outside"]), ((0, 2), ["baseline_overlaps"]), ((-1, 0), [])],
)
def test_a_baseline_that_cannot_serve_is_warned_of(rng, baseline_s, codes):
    schedule = shuffled(rng, ["a", "b"], 2, 2, baseline_s=baseline_s)
    assert codes_of(responses_of(firing_of(poisson(rng, 2)), schedule)) == codes


def test_direction_and_orientation_are_tested_apart(rng):
    schedule = shuffled(rng, DIRECTIONS, 2)
    along = 0.5 + 6 * (during(schedule, 90) | during(schedule, 270))
    towards = 0.5 + sum((2 + 2 * np.cos(np.radians(a))) * during(schedule, a) for a in DIRECTIONS)
    found = rows_of([poisson(rng, each) for each in [along] * 10 + [towards] * 20], schedule)
    assert found.n_selective == 30
    assert found.n_orientation_selective == pytest.approx(10, abs=2)
    assert found.n_direction_selective == pytest.approx(20, abs=1)
    said = " ".join(about_neuron(found.neurons[0], found.design))
    assert "tuned to orientation" in said and "tuned to direction" not in said


def test_a_response_below_detection_is_flagged(rng):
    schedule = shuffled(rng, ["a", "b"], 2, 2)
    course = rng.exponential(0.01 + 0.05 * during(schedule, "a"), len(TIMES))
    found = responses_of(replace(firing_of(course), below_detection=True), schedule)
    assert (found.uncounted, codes_of(found)) == (True, ["uncounted_responses"])
    assert "stray light" in words(found)
