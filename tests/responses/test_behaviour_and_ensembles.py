"""Tuning to a behaviour, and groups of neurons."""

import numpy as np
import pytest

from fcam_engine.responses.analyses import ensembles_among, tuning_of, tuning_of_all
from fcam_engine.responses.tuning import Behaviour
from tests.responses.neurons import (
    CLOCK,
    N_FRAMES,
    NO_TRIALS,
    TIMES,
    as_neurons,
    during,
    firing_of,
    laps,
    poisson,
    restless,
    shuffled,
    wandering,
)


def members_of(found, kind):
    return sorted(sorted(map(int, each.neurons)) for each in found.ensembles if each.kind == kind)


def test_a_field_in_the_plane_is_found_where_it_is(rng):
    place = np.column_stack([wandering(rng), wandering(rng)])
    inside = np.all((place >= [50, 0]) & (place < [75, 50]), axis=1)
    edges = [[0, 25, 50, 75, 100], [0, 50, 100, 150]]
    found = tuning_of(firing_of(poisson(rng, 8 * inside)), Behaviour(place), edges)
    assert (found.peak, found.tuning_p < 0.01) == ([62.5, 25], True)
    assert found.lower_hz[2][0] < 8 < found.upper_hz[2][0]
    assert (found.spike_rate_hz[0], found.occupancy_s[0][2]) == ([0, 0, None], 0)
    assert found.information_bits_per_spike == pytest.approx(-np.log2(inside.mean()))


@pytest.mark.parametrize("path", [wandering, laps])
def test_five_place_cells_are_found_among_300(rng, path):
    place = path(rng)
    fields = [0.5 + 8 * np.exp(-(((place - at) / 8) ** 2)) for at in (10, 30, 50, 70, 90)]
    counts = [poisson(rng, each) for each in fields] + [restless(rng) for _ in range(295)]
    found = tuning_of_all(as_neurons(counts), CLOCK, Behaviour(place[:, None]), [20])
    assert all(row.tuning_q < 0.05 for row in found.neurons[:5]) and found.n_tuned <= 6


def test_a_slow_behaviour_and_restless_neurons_are_not_tuned(rng):
    neurons = as_neurons(restless(rng) for _ in range(200))
    found = tuning_of_all(neurons, CLOCK, Behaviour(wandering(rng)[:, None]), [20])
    assert 0.01 < np.mean([row.tuning_p < 0.05 for row in found.neurons]) < 0.09
    assert found.n_tuned == 0


def test_no_value_is_made_up_across_a_jump_or_a_gap():
    times = np.delete(np.arange(0, 100, 0.5), np.s_[100:120])
    at_frames = Behaviour((times % 10)[:, None], times).at_frames(CLOCK)[:, 0]
    known = (TIMES <= 49.5) | ((TIMES > 60) & (TIMES <= 99.75))
    np.testing.assert_array_equal(np.isnan(at_frames), ~known)
    off = (at_frames - TIMES + 5)[known] % 10 - 5
    assert np.abs(off).max() <= 0.25


def test_planted_groups_are_recovered_under_a_drive_that_all_share(rng):
    drives = [poisson(rng, 0.4) for _ in range(4)]
    counts = [restless(rng, 0.2) + drives[3] * (rng.random(N_FRAMES) < 0.3) for _ in range(30)]
    for i in range(18):
        counts[i] += drives[i // 6] * rng.poisson(2, N_FRAMES)
    found = ensembles_among(as_neurons(counts), CLOCK, NO_TRIALS)
    assert members_of(found, "activity") == [list(range(i, i + 6)) for i in (0, 6, 12)]
    assert min(min(each.membership) for each in found.ensembles) > 0.8


def test_independent_neurons_that_fade_together_form_no_group(rng):
    counts = [restless(rng) + poisson(rng, 3 * np.exp(-TIMES / 100)) for _ in range(40)]
    assert (
        ensembles_among(as_neurons(counts), CLOCK, shuffled(rng, list("abcd"), 2)).ensembles == []
    )


def test_like_responses_are_not_also_counted_as_joint_activity(rng):
    schedule = shuffled(rng, [0, 90, 180, 270], 1, 1)
    rates = [0.5 + 6 * during(schedule, degrees) for degrees in [90] * 5 + [270] * 4] + [1] * 5
    found = ensembles_among(as_neurons(poisson(rng, rate) for rate in rates), CLOCK, schedule)
    assert [(each.kind, each.preferred) for each in found.ensembles] == [
        ("responses", "90"),
        ("responses", "270"),
    ]
    assert members_of(found, "responses") == [[0, 1, 2, 3, 4], [5, 6, 7, 8]]
