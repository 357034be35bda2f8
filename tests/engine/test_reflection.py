"""gamma's overrelaxed step alone, against its dense conditional on a grid.

The joint-distribution test is not sharp enough to catch a wrong ratio in this step.
"""

import numba
import numpy as np
import pytest
from scipy import special, stats

from fcam_engine.sampling.kernel_data import kernel_data
from fcam_engine.sampling.kernels.dynamics import DECAY, Target, _moved, _point, _reflect_decay
from fcam_engine.sampling.kernels.lag_likelihood import spike_products
from fcam_engine.sampling.kernels.state import Dynamics, new_scratch
from tests.engine import twins
from tests.engine.joint import PRIOR, Design, draw_state, draw_trace

RUNS, REFLECTIONS = 10_000, 30


@numba.njit(_nrt=False)  # as for a kernel, since one returns arrays to it
def gamma_after_reflections(steps, start, data, prior, state, scratch, rng, gammas):
    products = spike_products(len(data.lag_products), data, state, scratch.lags)
    target = Target(products, data, prior, state, scratch.gains)
    for i, step in enumerate(steps):
        point = _point(_moved(start, DECAY, step), target)
        for _ in range(REFLECTIONS):
            point = _reflect_decay(point, target, rng)
        gammas[i] = point.dynamics.gamma


@numba.njit
def along_the_step(start, step):
    return _moved(start, DECAY, step)


def log_density(dynamics, trace, amplitudes):
    """Of (logit gamma, log sigma2, log tau2), with b integrated out."""
    gamma, sigma2, tau2 = dynamics
    mean, variance = PRIOR.baseline
    covariance = twins.covariance(*dynamics, PRIOR.initial_variance, len(trace)) + variance
    total = twins.log_likelihood(trace, amplitudes, mean, gamma, covariance)
    total += stats.beta.logpdf(gamma, *PRIOR.gamma) + np.log(gamma * (1 - gamma))
    for value, (shape, rate) in ((sigma2, PRIOR.noise_precision), (tau2, PRIOR.calcium_precision)):
        total += stats.invgamma.logpdf(value, shape, scale=rate) + np.log(value)
    return total


@pytest.mark.parametrize("seed", range(3))
def test_the_step_keeps_the_conditional_of_gamma(seed):
    rng, design = np.random.default_rng(seed), Design(n_frames=12, n_groups=1)
    state = draw_state(design, rng)
    trace = draw_trace(design, state, rng)
    start = Dynamics(state.scalars.gamma, state.scalars.sigma2, state.scalars.tau2)

    steps, width = np.linspace(-7, 7, 561, retstep=True)
    grid = [along_the_step(start, step) for step in steps]
    weights = special.softmax([log_density(at, trace, state.atoms[state.label]) for at in grid])
    values = np.array([at.gamma for at in grid])

    # Each run starts from an exact draw, so the runs are independent and need not mix.
    drawn = rng.choice(steps, RUNS, p=weights) + width * rng.uniform(-0.5, 0.5, RUNS)
    data, gammas = kernel_data(trace), np.empty(RUNS)
    gamma_after_reflections(drawn, start, data, PRIOR, state, new_scratch(data), rng, gammas)
    share_below = np.interp(gammas, values, np.cumsum(weights) - weights / 2)
    assert stats.kstest(share_below, "uniform").pvalue > 1e-4
