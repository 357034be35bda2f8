"""Steps 6 to 9 of the appendix: K and alpha, then L and beta, each given its partition.

The conditionals are those of the telescoping sampler (Fruehwirth-Schnatter, Malsiner-Walli and
Gruen, 2021). Metropolis steps explore them, so K and L need no upper limit.
"""

import math

from numpy.random import Generator

from fcam_engine.sampling.kernels.counts import log_evidence
from fcam_engine.sampling.kernels.group_moves import count_sizes
from fcam_engine.sampling.kernels.jit import kernel
from fcam_engine.sampling.kernels.random_draws import (
    accepts,
    draw_gamma,
    draw_normal,
    log_gamma_in_logs,
    log_rising,
)
from fcam_engine.sampling.kernels.state import MAX_ATOMS, Integers, Prior, Scalars, State

ROUNDS = 2


@kernel
def update_k_and_alpha(prior: Prior, state: State, sizes: Integers, rng: Generator) -> None:
    scalars = state.scalars
    count_sizes(state, sizes)
    current = _log_k_and_alpha(prior, state, sizes)
    for step in range(2 * ROUNDS):
        before = (scalars.n_components, scalars.alpha)
        if step % 2 == 0:
            scalars.alpha *= math.exp(draw_normal(rng))
        elif prior.truncation == 0:
            scalars.n_components += _draw_jump(8, rng)
        proposed = _log_k_and_alpha(prior, state, sizes)
        if accepts(proposed - current, rng):
            current = proposed
        else:
            scalars.n_components, scalars.alpha = before


@kernel
def _log_k_and_alpha(prior: Prior, state: State, sizes: Integers) -> float:
    """The log density of K and log alpha."""
    k, occupied, alpha = state.scalars.n_components, state.scalars.n_clusters, state.scalars.alpha
    if k < occupied:
        return -math.inf
    total = _log_components(k, prior.distributional_components)
    total += log_gamma_in_logs(alpha, prior.alpha)
    total += log_rising(k - occupied + 1.0, occupied) - log_rising(alpha, len(state.cluster))
    for cluster in range(occupied):
        total += log_rising(alpha / k, sizes[cluster])
    return total


@kernel
def update_l_and_beta(counts: Integers, prior: Prior, scalars: Scalars, rng: Generator) -> None:
    """L moves as L0 zero and L1 positive atoms, with beta in step so that beta / L stays put.

    `counts` is N_lk, with a row for each cluster.
    """
    current = _log_l_and_beta(scalars.n_occupied, counts, prior, scalars)
    for step in range(3 * ROUNDS):
        before = (scalars.n_zero_atoms, scalars.n_atoms, scalars.beta)
        if step % 3 == 0:
            scalars.beta *= math.exp(0.5 * draw_normal(rng))
        elif step % 3 == 1 or prior.truncation > 0:
            add_atoms(_draw_jump(4, rng), prior, scalars)
        else:
            _resize(_draw_jump(50, rng), 0, scalars)
        proposed = _log_l_and_beta(scalars.n_occupied, counts, prior, scalars)
        if accepts(proposed - current, rng):
            current = proposed
        else:
            scalars.n_zero_atoms, scalars.n_atoms, scalars.beta = before


@kernel
def add_atoms(n: int, prior: Prior, scalars: Scalars) -> None:
    """Change L1. Where L is fixed, L0 makes up for it."""
    _resize(-n if prior.truncation > 0 else 0, n, scalars)


@kernel
def log_ratio_of_adding(n: int, prior: Prior, state: State) -> float:
    """The log ratio for adding n occupied atoms, but for their own values and counts."""
    scalars, counts = state.scalars, state.cluster_counts[: state.scalars.n_clusters]
    before = (scalars.n_zero_atoms, scalars.n_atoms, scalars.beta)
    current = _log_l_and_beta(scalars.n_occupied, counts, prior, scalars)
    add_atoms(n, prior, scalars)
    proposed = _log_l_and_beta(scalars.n_occupied + n, counts, prior, scalars)
    scalars.n_zero_atoms, scalars.n_atoms, scalars.beta = before
    return proposed - current


@kernel
def _resize(more_zero: int, more_positive: int, scalars: Scalars) -> None:
    scalars.beta *= 1 + (more_zero + more_positive) / (scalars.n_zero_atoms + scalars.n_atoms)
    scalars.n_zero_atoms += more_zero
    scalars.n_atoms += more_positive


@kernel
def _log_l_and_beta(occupied: int, counts: Integers, prior: Prior, scalars: Scalars) -> float:
    """The log density of L0, L1 and log beta."""
    zero, positive = scalars.n_zero_atoms, scalars.n_atoms
    if zero < 1 or positive < occupied or positive > MAX_ATOMS:
        return -math.inf
    total = _log_components(zero + positive, prior.observational_components)
    total += log_gamma_in_logs(scalars.beta, prior.beta)
    total += log_rising(zero + 1.0, positive) - math.lgamma(positive - occupied + 1)
    total += positive * math.log(scalars.p) + zero * math.log1p(-scalars.p)
    for k in range(len(counts)):
        total += log_evidence(counts[k], scalars)
    return float(total)


@kernel
def update_p(n_positive: int, n_zero: int, prior: Prior, scalars: Scalars, rng: Generator) -> None:
    """Step 5. The model counts atoms here; the published scan counts frames."""
    positive = draw_gamma(prior.p[0] + n_positive, rng)
    p = positive / (positive + draw_gamma(prior.p[1] + n_zero, rng))
    scalars.p = min(max(p, 1e-300), 1 - 1e-16)


@kernel
def _log_components(n: int, prior: tuple[float, float, float]) -> float:
    """log p(n), but for a constant, where n - 1 is beta-negative-binomial."""
    a, a_pi, b_pi = prior
    above = math.lgamma(a + n - 1) + math.lgamma(b_pi + n - 1)
    return above - math.lgamma(n) - math.lgamma(a + a_pi + b_pi + n - 1)


@kernel
def _draw_jump(longest: int, rng: Generator) -> int:
    """A symmetric integer step, log-uniform in length."""
    length = int((longest + 1.0) ** rng.random())
    return length if rng.random() < 0.5 else -length
