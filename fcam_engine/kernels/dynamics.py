"""Steps 2 to 4 of the exact sampler: b, gamma, sigma2 and tau2, with the calcium integrated out."""

import math

from numpy.random import Generator

from fcam_engine.kernels.chance import accepts, draw_normal, log_gamma_in_logs
from fcam_engine.kernels.jit import kernel
from fcam_engine.kernels.kalman import filter_gains, filtered_likelihood
from fcam_engine.kernels.lag_likelihood import (
    SpikeProducts,
    lag_likelihood,
    lags_needed,
    spike_products,
    steady_state,
)
from fcam_engine.kernels.state import Data, Dynamics, Prior, Scratch, State

DECAY, RATIO, SCALE = 0, 1, 2
ROUNDS_FROM_LAGS = 5
SPARE_LAGS = 1.25
LONGEST_STEP = 3.0


@kernel
def update_dynamics(
    tuning: bool, data: Data, prior: Prior, state: State, scratch: Scratch, rng: Generator
) -> None:
    """Random-walk steps with b integrated out too, and then b given the rest."""
    scalars, n_frames = state.scalars, len(data.trace)
    complete = len(data.flagged) == 1
    dynamics = Dynamics(scalars.gamma, scalars.sigma2, scalars.tau2)
    n_lags = min(int(SPARE_LAGS * lags_needed(dynamics, n_frames)), len(data.lag_products))
    products = spike_products(n_lags if complete else 0, data, state, scratch.lags)
    current = _log_posterior(dynamics, products, data, prior, state, scratch)
    for step in range(3 * (ROUNDS_FROM_LAGS if complete else 1)):
        axis = step % 3
        proposal = _moved(dynamics, axis, state.step_sizes[axis] * draw_normal(rng))
        proposed = _log_posterior(proposal, products, data, prior, state, scratch)
        accepted = accepts(proposed[0] - current[0], rng)
        if accepted:
            dynamics, current = proposal, proposed
        if tuning:  # towards accepting two steps in five
            resized = state.step_sizes[axis] * (1.12 if accepted else 0.93)
            state.step_sizes[axis] = min(resized, LONGEST_STEP)
    scalars.gamma, scalars.sigma2, scalars.tau2 = dynamics
    _, mean, precision = current
    scalars.baseline = mean + draw_normal(rng) / math.sqrt(precision)


@kernel
def _moved(dynamics: Dynamics, axis: int, step: float) -> Dynamics:
    """A step in logit gamma, log(tau2 / sigma2) or log S.

    The data fix S well and apart from the other two. The map from (logit gamma, log sigma2,
    log tau2) to these axes has Jacobian 1.
    """
    gamma, sigma2, tau2 = dynamics
    factor = math.exp(step)
    if axis == DECAY:
        gamma = gamma * factor / (gamma * factor + 1 - gamma)
    elif axis == RATIO:
        tau2 *= factor
    if axis != SCALE:
        factor = steady_state(dynamics)[0] / steady_state(Dynamics(gamma, sigma2, tau2))[0]
    return Dynamics(gamma, factor * sigma2, factor * tau2)


@kernel
def _log_posterior(
    dynamics: Dynamics,
    products: SpikeProducts,
    data: Data,
    prior: Prior,
    state: State,
    scratch: Scratch,
) -> tuple[float, float, float]:
    """The log density of (logit gamma, log sigma2, log tau2), and b's mean and precision there."""
    gamma, sigma2, tau2 = dynamics
    if not 1e-12 < gamma < 1 - 1e-12:
        return -math.inf, 0.0, 1.0
    if lags_needed(dynamics, len(data.trace)) <= products.n_lags:
        likelihood = lag_likelihood(dynamics, prior.initial_variance, products, data, state)
    else:
        n_gains = filter_gains(dynamics, prior.initial_variance, data, scratch.gains)
        likelihood = filtered_likelihood(gamma, scratch.gains[:n_gains], data, state)
    prior_mean, prior_variance = prior.baseline
    precision = likelihood.precision + 1 / prior_variance
    slope = likelihood.slope - prior_mean * likelihood.precision
    squares = likelihood.squares - prior_mean * (likelihood.slope + slope) - slope**2 / precision
    total = -0.5 * (likelihood.log_determinant + squares + math.log(precision))
    total += prior.gamma[0] * math.log(gamma) + prior.gamma[1] * math.log1p(-gamma)
    total += log_gamma_in_logs(1 / sigma2, prior.noise_precision)
    total += log_gamma_in_logs(1 / tau2, prior.calcium_precision)
    return total, prior_mean + slope / precision, precision
