"""The whole sampler against every spike pattern of a tiny trace."""

import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

from fcam_engine.sampling.chain import Chain
from fcam_engine.sampling.kernel_data import kernel_data
from fcam_engine.sampling.kernels.state import Dynamics
from fcam_engine.sampling.start import Start
from tests.engine import twins
from tests.engine.joint import PRIOR

GAMMA, SIGMA2, TAU2, AMPLITUDE, P, BETA, N_ATOMS = 0.7, 1.0, 0.2, 2.5, 0.3, 4.0, 10
TIGHT = 1e5

# Everything but the labels, their weights and the number of positive atoms is pinned down.
PINNED = PRIOR._replace(
    amplitude=(TIGHT, TIGHT / AMPLITUDE),
    amplitude_log_constant=TIGHT * math.log(TIGHT / AMPLITUDE) - math.lgamma(TIGHT),
    noise_precision=(TIGHT, TIGHT * SIGMA2),
    calcium_precision=(TIGHT, TIGHT * TAU2),
    baseline=(0.0, 1 / TIGHT),
    gamma=(TIGHT * GAMMA, TIGHT * (1 - GAMMA)),
    p=(TIGHT * P, TIGHT * (1 - P)),
    beta=(300.0, 300 / BETA),
    truncation=N_ATOMS,
)


def pattern_prior(n_spikes, n_frames):
    total = stats.binom.pmf(0, N_ATOMS, P) * (n_spikes == 0)
    for positive in range(1, N_ATOMS):
        a, b = BETA * positive / N_ATOMS, BETA * (N_ATOMS - positive) / N_ATOMS
        chance = special.beta(a + n_spikes, b + n_frames - n_spikes) / special.beta(a, b)
        total += stats.binom.pmf(positive, N_ATOMS, P) * chance
    return total


@pytest.mark.parametrize(
    "trace",
    [[0.3, 1.9, 3.1, 1.2, 0.4, 2.6, 2.2, 3.9], [np.nan, 0.2, np.nan, 2.9, 2.0, 3.3, np.nan, 1.0]],
    ids=["complete", "missing frames"],
)
def test_each_pattern_is_drawn_with_its_posterior_probability(trace):
    trace, n_frames = np.array(trace), len(trace)
    patterns = np.array(list(itertools.product((0, 1), repeat=n_frames)))[:, ::-1]
    covariance = twins.covariance(GAMMA, SIGMA2, TAU2, PINNED.initial_variance, n_frames)
    exact = np.array(
        [
            pattern_prior(pattern.sum(), n_frames)
            * math.exp(twins.log_likelihood(trace, AMPLITUDE * pattern, 0, GAMMA, covariance))
            for pattern in patterns
        ]
    )
    exact /= exact.sum()

    data = kernel_data(trace, n_frames)
    state = Start(Dynamics(0.0, GAMMA, SIGMA2, TAU2), n_atoms=3).state(data, PINNED)
    chain = Chain(data, PINNED, state, np.random.default_rng(0))
    chain.plan(range(2000, 32_000), 30_000, 10**6)
    while not chain.finished:
        chain.run_chunk()
    draws = chain.kept_draws(1)
    codes = np.bincount(draws.draw_of_spike(), 2**draws.frames, len(draws)).astype(int)
    found = np.bincount(codes, minlength=len(patterns)) / len(draws)

    np.testing.assert_allclose(found @ patterns, exact @ patterns, atol=0.02)
    assert np.abs(found - exact).sum() / 2 < 0.04
