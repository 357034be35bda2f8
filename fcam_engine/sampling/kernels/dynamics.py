"""Steps 2 to 4 of the exact sampler: all the dynamics at once, with the calcium integrated out.

Given the spikes their density is close to a Gaussian, whose covariance `root root'` is known
roughly. So the proposal is a Newton step with noise, and a Metropolis-Hastings test makes it exact.
A step of `pull` 1 is a fresh draw; a longer one lands on the far side of the mode (overrelaxation;
Adler, 1981), which helps since the dynamics and the spikes hold each other back.
"""

import math

from numpy.random import Generator

from fcam_engine.sampling.kernels.atoms import log_slab
from fcam_engine.sampling.kernels.jit import kernel, shared
from fcam_engine.sampling.kernels.kalman import filter_errors, filter_gains, scores_and_slopes
from fcam_engine.sampling.kernels.kinetics import Kinetics, dynamics_of, kinetics_of
from fcam_engine.sampling.kernels.random_draws import accepts, draw_normal
from fcam_engine.sampling.kernels.state import (
    BASELINE,
    DECAY,
    DRIVE,
    N_AXES,
    NOISE,
    RISE,
    SCALE,
    SLOW,
    Data,
    Dynamics,
    Floats,
    Prior,
    State,
)
from fcam_engine.sampling.kernels.workspace import Filter

LONGEST_PULL = 1.7
STEEPEST = 6.0
"""In standard deviations. Far from the mode the slope says little about where it is."""
NUDGE = 1e-6


@kernel
def update_dynamics(
    root: Floats,
    log_determinant: float,
    data: Data,
    prior: Prior,
    state: State,
    passes: Filter,
    axes: Floats,
    rng: Generator,
) -> tuple[bool, float]:
    """`passes` comes with the state's gains, and leaves with the proposal's gains and scores.

    Returns whether the proposal was taken, and its log determinant.
    """
    slope, pulled, whitened, step = axes[0], axes[1], axes[2], axes[3]
    old = dynamics_of(state.scalars)
    pull = LONGEST_PULL * math.sqrt(rng.random())
    spread = math.sqrt(pull * (2 - pull))
    log_ratio = -log_density(old, log_determinant, data, prior, state, passes, slope)
    _whiten(slope, root, pulled)
    for axis in range(N_AXES):
        step[axis] = 0.0
    for column in range(root.shape[1]):
        z = draw_normal(rng)
        whitened[column], log_ratio = pull * pulled[column] + spread * z, log_ratio + z * z / 2
        for axis in range(N_AXES):
            step[axis] += root[axis, column] * whitened[column]
    if not abs(step[SCALE]) < 1:  # nor could any step back be taken
        return False, 0.0

    new = moved(old, step)
    _scale_atoms(math.exp(step[SCALE]), prior.amplitude_floor, state)
    memory = kinetics_of(new, prior).noise
    log_determinant = filter_gains(new, memory, prior.initial_variance, data, passes)
    log_ratio += log_density(new, log_determinant, data, prior, state, passes, slope)
    _whiten(slope, root, pulled)
    for column in range(root.shape[1]):
        z = (whitened[column] + pull * pulled[column]) / spread
        log_ratio -= z * z / 2
    if not (1e-12 < new.gamma < 1 - 1e-12 and accepts(log_ratio, rng)):
        _scale_atoms(math.exp(-step[SCALE]), prior.amplitude_floor, state)
        return False, 0.0
    scalars = state.scalars
    scalars.baseline, scalars.gamma, scalars.sigma2, scalars.tau2 = new[:4]
    scalars.rise, scalars.slow_share = new.rise, new.slow_share
    return True, log_determinant


@shared
def moved(dynamics: Dynamics, step: Floats) -> Dynamics:
    return Dynamics(
        dynamics.baseline + step[BASELINE],
        _with_odds(dynamics.gamma, math.exp(step[DECAY])),
        dynamics.sigma2 * math.exp(step[NOISE]),
        dynamics.tau2 * math.exp(step[DRIVE]),
        dynamics.rise * math.exp(step[RISE]),
        _with_odds(dynamics.slow_share, math.exp(step[SLOW])),
    )


@kernel
def log_density(
    dynamics: Dynamics,
    log_determinant: float,
    data: Data,
    prior: Prior,
    state: State,
    passes: Filter,
    slope: Floats,
) -> float:
    """Over the axes, given the labels. Writes its slope along each, and the frames' scores."""
    kinetics, label, atoms = kinetics_of(dynamics, prior), state.label, state.atoms
    squares = filter_errors(kinetics, dynamics.baseline, data.trace, label, atoms, passes)
    found = scores_and_slopes(kinetics, prior.initial_variance, data, label, atoms, passes)
    total = _log_prior(dynamics, prior, slope) - (log_determinant + squares) / 2
    slope[BASELINE] += found.baseline
    slope[DRIVE] += dynamics.tau2 * found.drive
    # A factor on all variances has the slope (squares - n) / 2; sigma2's is what the others leave.
    slope[NOISE] += (squares - data.n_observed) / 2 - dynamics.tau2 * found.drive
    slope[NOISE] -= found.extra_drive
    for axis in (DECAY, RISE, SLOW):
        slope[axis] += _along(axis, found.kinetics, kinetics, dynamics, prior)

    slope[SCALE], (shape, rate) = 0.0, prior.amplitude
    for atom in range(1, state.scalars.n_occupied + 1):
        height = atoms[atom] - prior.amplitude_floor
        total += log_slab(atoms[atom], prior) + math.log(height)
        slope[SCALE] += 1 + height * ((shape - 1) / atoms[atom] - rate)
    for i in range(state.scalars.n_spikes):
        t = state.spike_frames[i]
        slope[SCALE] += (atoms[label[t]] - prior.amplitude_floor) * passes.score[t]
    return total


@kernel
def _log_prior(dynamics: Dynamics, prior: Prior, slope: Floats) -> float:
    """With the axes' Jacobians. A rise or a slow share of 0 is not part of the model."""
    (a, b), gamma, share = prior.gamma, dynamics.gamma, dynamics.slow_share
    total, slope[BASELINE] = _normal(dynamics.baseline, prior.baseline)
    decay, slope[DECAY] = _normal(math.log(gamma / (1 - gamma)), prior.logit_gamma)
    total += decay + a * math.log(gamma) + b * math.log1p(-gamma)
    slope[DECAY] += a - (a + b) * gamma
    noise, slope[NOISE] = _inverse_gamma(dynamics.sigma2, prior.noise_precision)
    drive, slope[DRIVE] = _inverse_gamma(dynamics.tau2, prior.calcium_precision)
    rise = slow = slope[RISE] = slope[SLOW] = 0.0
    if dynamics.rise > 0:
        rise, slope[RISE] = _normal(math.log(dynamics.rise), prior.log_rise)
    if share > 0:
        slow, slope[SLOW] = _normal(math.log(share / (1 - share)), prior.logit_slow_share)
    return total + noise + drive + rise + slow


@kernel
def _normal(x: float, mean_variance: tuple[float, float]) -> tuple[float, float]:
    slope = (mean_variance[0] - x) / mean_variance[1]
    return slope * (x - mean_variance[0]) / 2, slope


@kernel
def _inverse_gamma(variance: float, shape_rate: tuple[float, float]) -> tuple[float, float]:
    shape, rate = shape_rate
    return -shape * math.log(variance) - rate / variance, rate / variance - shape


@kernel
def _along(axis: int, slopes: Kinetics, here: Kinetics, at: Dynamics, prior: Prior) -> float:
    """The chain rule, by a small step. Its error can only make a proposal less good."""
    nudged = Dynamics(
        at.baseline,
        _with_odds(at.gamma, 1 + NUDGE * (axis == DECAY)),
        at.sigma2,
        at.tau2,
        at.rise * (1 + NUDGE * (axis == RISE)),
        _with_odds(at.slow_share, 1 + NUDGE * (axis == SLOW)),
    )
    there, total = kinetics_of(nudged, prior), 0.0
    for part in range(len(here)):
        total += slopes[part] * (there[part] - here[part]) / NUDGE
    return total


@kernel
def _whiten(slope: Floats, root: Floats, out: Floats) -> None:
    for column in range(root.shape[1]):
        total = 0.0
        for axis in range(N_AXES):
            total += root[axis, column] * slope[axis]
        out[column] = min(max(total, -STEEPEST), STEEPEST)


@shared
def _with_odds(chance: float, factor: float) -> float:
    return chance * factor / (chance * factor + 1 - chance)


@kernel
def _scale_atoms(factor: float, floor: float, state: State) -> None:
    for atom in range(1, state.scalars.n_occupied + 1):
        state.atoms[atom] += (factor - 1) * (state.atoms[atom] - floor)
