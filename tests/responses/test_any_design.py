"""Whatever the trials, windows and missing frames: a sound answer, or a clear refusal."""

import json
from contextlib import suppress

import numpy as np
import pydantic_core
import pytest

from fcam_engine import InputError
from fcam_engine.responses.analyses import Neuron, ensembles_among, responses_of, tuning_of
from fcam_engine.responses.options import Schedule, Windows
from fcam_engine.responses.trials import Trials
from fcam_engine.responses.tuning import Behaviour
from tests.responses.neurons import CLOCK, N_FRAMES, TIMES, firing_of, poisson

pytestmark = pytest.mark.filterwarnings("error")


def odd_firing(rng):
    observed = [TIMES >= 0, rng.uniform(2, 240) > TIMES, TIMES % 2 < 1, rng.random(N_FRAMES) < 0.5]
    counts = poisson(rng, rng.choice([0, 0.005, 1, 100])) * rng.choice([1, 1e-6])
    return firing_of(counts, observed=observed[rng.integers(4)])


def odd_schedule(rng):
    n = rng.choice([1, 2, 3, 5, 12, 40, 300])
    starts = [rng.uniform(-20, 260, n), np.arange(n) * rng.choice([0, 0.01, 0.5, 30])][
        rng.integers(2)
    ]
    durations = [np.zeros(n), rng.exponential(3, n), np.full(n, rng.choice([0.01, 0.5, 30, 400]))]
    labels = rng.integers(rng.choice([1, 2, 4, 50]), size=n) * 90
    spans = [None, None, (0, 0.01), (-5, -1), (0, 3), (100, 200), (-1e6, 1e6)]
    windows = Windows(
        window_s=spans[rng.integers(7)],
        baseline_s=spans[rng.integers(7)],
        bin_s=[None, None, 0.001, 1e6][rng.integers(4)],
    )
    labels = np.sort(labels) if rng.random() < 0.3 else labels
    return Schedule(Trials.of(starts, starts + durations[rng.integers(3)], labels), windows)


def finite(answer):
    text = pydantic_core.to_json(answer, inf_nan_mode="constants")
    return json.loads(text, parse_constant=pytest.fail)


def test_responses_and_ensembles():
    n_answered = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        schedule = odd_schedule(rng)
        with suppress(InputError):
            found = finite(responses_of(odd_firing(rng), schedule, np.array([1.0, 50])))
            assert all(
                p is None or 0 < p <= 1 for p in (found["responsive_p"], found["selective_p"])
            )
            for rate in filter(None, (group["spike_rate_hz"] for group in found["groups"])):
                assert 0 <= rate["lower"] <= rate["mean"] <= rate["upper"]
            if seed % 5 == 0:
                neurons = [Neuron(name, "", odd_firing(rng)) for name in "abc"]
                finite(ensembles_among(neurons, CLOCK, schedule))
            n_answered += 1
    assert n_answered > 50


def test_tuning():
    n_answered = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        n, width = rng.choice([2, 30, 5000]), rng.integers(1, 3)
        values = rng.normal(size=(n, width)).round(rng.choice([0, 3]))
        values[rng.random(n) < rng.choice([0, 0.3, 1])] = np.nan
        times = np.sort(rng.uniform(rng.choice([-100, 100]), 300, n).round(rng.choice([0, 3])))
        bins = [[2, 30, [-1, 0, 5]][rng.integers(3)] for _ in range(width)]
        with suppress(InputError):
            found = finite(tuning_of(odd_firing(rng), Behaviour(values, times), bins))
            assert found["tuning_p"] is None or 0 < found["tuning_p"] <= 1
            n_answered += 1
    assert n_answered > 20
