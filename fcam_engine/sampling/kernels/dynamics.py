"""Steps 2 to 4 of the exact sampler: b, gamma, sigma2 and tau2, with the calcium integrated out."""

import math
from typing import NamedTuple

from numpy.random import Generator

from fcam_engine.sampling.kernels.jit import kernel
from fcam_engine.sampling.kernels.kalman import filter_gains, filtered_likelihood
from fcam_engine.sampling.kernels.lag_likelihood import (
    SpikeProducts,
    lag_likelihood,
    lags_needed,
    spike_products,
    steady_state,
)
from fcam_engine.sampling.kernels.random_draws import accepts, draw_normal, log_gamma_in_logs
from fcam_engine.sampling.kernels.state import Data, Dynamics, Prior, Records, Scratch, State

DECAY, RATIO, SCALE = 0, 1, 2
ROUNDS_FROM_LAGS = 3
SPARE_LAGS = 1.25
LONGEST_STEP = 3.0
OVERRELAXATION = 0.95
WALKING_SHARE = 0.1
"""Of the iterations; gamma walks in these, in case its density is too far from a Gaussian."""
LEAST_CURVATURE = 0.3


class Point(NamedTuple):
    dynamics: Dynamics
    log_density: float
    """Of (logit gamma, log sigma2, log tau2), with b integrated out."""
    baseline_mean: float
    baseline_precision: float


class Target(NamedTuple):
    """All else that the density depends on."""

    products: SpikeProducts
    data: Data
    prior: Prior
    state: State
    gains: Records


@kernel
def update_dynamics(
    tuning: bool, data: Data, prior: Prior, state: State, scratch: Scratch, rng: Generator
) -> None:
    """Metropolis steps with b integrated out too, and then b given the rest."""
    scalars, n_frames = state.scalars, len(data.trace)
    complete = len(data.flagged) == 1
    dynamics = Dynamics(scalars.gamma, scalars.sigma2, scalars.tau2)
    n_lags = min(int(SPARE_LAGS * lags_needed(dynamics, n_frames)), len(data.lag_products))
    products = spike_products(n_lags if complete else 0, data, state, scratch.lags)
    target = Target(products, data, prior, state, scratch.gains)
    point = _point(dynamics, target)
    reflecting = complete and not tuning and rng.random() > WALKING_SHARE
    if reflecting:
        point = _reflect_decay(point, target, rng)
    for _ in range(ROUNDS_FROM_LAGS if complete else 1):
        for axis in range(RATIO if reflecting else DECAY, SCALE + 1):
            point = _walk(point, axis, tuning, target, rng)
    scalars.gamma, scalars.sigma2, scalars.tau2 = point.dynamics
    scalars.baseline = point.baseline_mean + draw_normal(rng) / math.sqrt(point.baseline_precision)


@kernel
def _walk(point: Point, axis: int, tuning: bool, target: Target, rng: Generator) -> Point:
    step_sizes = target.state.step_sizes
    proposal = _point(_moved(point.dynamics, axis, step_sizes[axis] * draw_normal(rng)), target)
    accepted = accepts(proposal.log_density - point.log_density, rng)
    if tuning:  # towards accepting two steps in five
        step_sizes[axis] = min(step_sizes[axis] * (1.12 if accepted else 0.93), LONGEST_STEP)
    return proposal if accepted else point


@kernel
def _reflect_decay(point: Point, target: Target, rng: Generator) -> Point:
    """Propose gamma on the far side of its conditional mode (overrelaxation; Adler, 1981).

    gamma and the spikes hold each other back, and this halves its autocorrelation time.
    """
    (mean, sd), z = _reflection(point, target), draw_normal(rng)
    step = mean + sd * z
    proposal = _point(_moved(point.dynamics, DECAY, step), target)
    mean_back, sd_back = _reflection(proposal, target)
    z_back = (-step - mean_back) / sd_back
    log_ratio = proposal.log_density - point.log_density
    log_ratio += math.log(sd / sd_back) + 0.5 * (z * z - z_back * z_back)
    return proposal if accepts(log_ratio, rng) else point


@kernel
def _reflection(point: Point, target: Target) -> tuple[float, float]:
    """The mean and standard deviation of that step, from a parabola through three densities."""
    width = 0.4 * target.state.step_sizes[DECAY]
    above = _point(_moved(point.dynamics, DECAY, width), target).log_density
    below = _point(_moved(point.dynamics, DECAY, -width), target).log_density
    curvature = max((2 * point.log_density - above - below) / width**2, LEAST_CURVATURE)
    to_mode = (above - below) / (2 * width * curvature)
    return (1 + OVERRELAXATION) * to_mode, math.sqrt((1 - OVERRELAXATION**2) / curvature)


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
def _point(dynamics: Dynamics, target: Target) -> Point:
    products, data, prior, state, gains = target
    gamma, sigma2, tau2 = dynamics
    if not 1e-12 < gamma < 1 - 1e-12:
        return Point(dynamics, -math.inf, 0.0, 1.0)
    if lags_needed(dynamics, len(data.trace)) <= products.n_lags:
        likelihood = lag_likelihood(dynamics, prior.initial_variance, products, data, state)
    else:
        n_gains = filter_gains(dynamics, prior.initial_variance, data, gains)
        likelihood = filtered_likelihood(gamma, gains[:n_gains], data, state)
    prior_mean, prior_variance = prior.baseline
    precision = likelihood.precision + 1 / prior_variance
    slope = likelihood.slope - prior_mean * likelihood.precision
    squares = likelihood.squares - prior_mean * (likelihood.slope + slope) - slope**2 / precision
    total = -0.5 * (likelihood.log_determinant + squares + math.log(precision))
    total += prior.gamma[0] * math.log(gamma) + prior.gamma[1] * math.log1p(-gamma)
    total += log_gamma_in_logs(1 / sigma2, prior.noise_precision)
    total += log_gamma_in_logs(1 / tau2, prior.calcium_precision)
    return Point(dynamics, total, prior_mean + slope / precision, precision)
