"""The steps as the paper prints them, where they differ from the exact sampler's.

This scan does not target the model's posterior: it draws A_t without regard to c_t+1, and the path
with H_t in place of its square root. It is here to reproduce the paper.
"""

import math

from numpy.random import Generator

from fcam_engine.sampling.kernels.calcium_path import draw_calcium
from fcam_engine.sampling.kernels.counts import add_counts, clear_counts
from fcam_engine.sampling.kernels.jit import kernel
from fcam_engine.sampling.kernels.random_draws import accepts, draw_gamma, draw_normal
from fcam_engine.sampling.kernels.state import (
    MISSING,
    RESTART,
    Data,
    Floats,
    Integers,
    Prior,
    Scratch,
    State,
)

GAMMA_STEP = 0.5
"""In conditional standard deviations. With longer steps gamma and the path swing against each
other, and gamma's interval comes out twice as wide as the paper's."""


@kernel
def update_given_path(
    data: Data, prior: Prior, state: State, scratch: Scratch, rng: Generator
) -> None:
    draw_calcium(True, prior.initial_variance, data, state, scratch.calcium, rng)
    _update_observation(scratch.calcium[0], data, prior, state, rng)
    _update_decay(scratch.calcium[0], data, prior, state, rng)


@kernel
def _update_observation(
    calcium: Floats, data: Data, prior: Prior, state: State, rng: Generator
) -> None:
    """b, then sigma2."""
    scalars, n, total, squares = state.scalars, 0, 0.0, 0.0
    for t in range(len(data.trace)):
        if not data.flags[t] & MISSING:
            residual = data.trace[t] - calcium[t + 1]
            n, total, squares = n + 1, total + residual, squares + residual * residual
    prior_mean, prior_variance = prior.baseline
    precision = 1 / prior_variance + n / scalars.sigma2
    mean = (prior_mean / prior_variance + total / scalars.sigma2) / precision
    b = scalars.baseline = mean + draw_normal(rng) / math.sqrt(precision)
    shape, rate = prior.noise_precision
    scalars.sigma2 = (rate + 0.5 * (squares - 2 * b * total + n * b * b)) / draw_gamma(
        shape + n / 2, rng
    )


@kernel
def _update_decay(calcium: Floats, data: Data, prior: Prior, state: State, rng: Generator) -> None:
    """tau2 from the path, then gamma from y_t ~ N(b + gamma c_t-1 + A_t, sigma2 + tau2)."""
    scalars, n, squares, before, cross = state.scalars, 0, 0.0, 0.0, 0.0
    for t in range(len(data.trace)):
        amplitude = state.atoms[state.label[t]]
        if not data.flags[t] & RESTART:
            n += 1
            squares += (calcium[t + 1] - scalars.gamma * calcium[t] - amplitude) ** 2
        if not data.flags[t]:
            before += calcium[t] * calcium[t]
            cross += calcium[t] * (data.trace[t] - scalars.baseline - amplitude)
    shape, rate = prior.calcium_precision
    scalars.tau2 = (rate + 0.5 * squares) / draw_gamma(shape + n / 2, rng)
    variance = scalars.sigma2 + scalars.tau2
    old = scalars.gamma
    new = old + min(GAMMA_STEP * math.sqrt(variance / before), 0.5) * draw_normal(rng)
    log_ratio = (new - old) * (cross - 0.5 * (new + old) * before) / variance
    log_ratio += (prior.gamma[0] - 1) * math.log(new / old)
    log_ratio += (prior.gamma[1] - 1) * math.log((1 - new) / (1 - old))
    if 0 < new < 1 and accepts(log_ratio, rng):
        scalars.gamma = new


@kernel
def path_scores(data: Data, state: State, scratch: Scratch) -> int:
    """The likelihood y_t ~ N(b + gamma c_t-1 + A_t, sigma2 + tau2), as the sweep takes it.

    Frames are independent here, so their memory is 0. Returns the number of runs.
    """
    scalars, runs, calcium = state.scalars, scratch.runs, scratch.calcium[0]
    precision = 1 / (scalars.sigma2 + scalars.tau2)
    for t in range(len(data.trace)):
        fitted = scalars.baseline + scalars.gamma * calcium[t] + state.atoms[state.label[t]]
        scratch.score[t] = 0.0 if data.flags[t] else precision * (data.trace[t] - fitted)
    n = start = 0
    for t in data.flagged:
        for stop, weight in ((t + 0, precision), (min(t + 1, len(data.trace)), 0.0)):
            if stop > start:
                runs[n]["stop"], runs[n]["memory"], runs[n]["precision"] = stop, 0.0, weight
                n, start = n + 1, stop
    return n


@kernel
def pool_counts(state: State, pooled: Integers) -> None:
    """N_l of the appendix's step 4, on which its steps 7 and 9 draw L and beta.

    The model's own conditional has N_lk, the counts of each distributional cluster.
    """
    clear_counts(pooled, state.scalars)
    for k in range(state.scalars.n_clusters):
        add_counts(pooled, state.cluster_counts[k], 1, state.scalars)
