"""Bringing a chain's dynamics to their conditional mode, and finding the shape of their steps."""

import math

import numpy as np

from fcam_engine.sampling.kernels.dynamics import moved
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
from fcam_engine.sampling.scoring import NUDGE, Point, slope_and_information

MAX_STEPS = 30
NEAR_ENOUGH = 40.0
"""In twice the log density. From there the sampler's own steps find the mode."""
LONGEST_BASELINE_STEP = 100.0
LEAST_CURVATURE = 0.5
LEAST_SCALE_CURVATURE = 25.0


def dynamics_in(state: State) -> Dynamics:
    return Dynamics(*state.scalars.item()[: len(Dynamics._fields)])


def set_dynamics(state: State, dynamics: Dynamics) -> None:
    for name, value in zip(Dynamics._fields, dynamics, strict=True):
        state.scalars[name] = value


def settle(data: Data, prior: Prior, state: State) -> Floats:
    """Climb by Newton steps. Returns the root of the covariance where they end."""
    for _ in range(MAX_STEPS):
        slope, root = slope_and_root(data, prior, state)
        whitened = slope @ root
        if not NEAR_ENOUGH < whitened @ whitened < math.inf:
            break
        step = root @ whitened
        step[1:] /= max(1.0, np.abs(step[1:]).max())
        step[BASELINE] = np.clip(step[BASELINE], -LONGEST_BASELINE_STEP, LONGEST_BASELINE_STEP)
        dynamics, state.atoms[:] = _stepped(step, prior, state)
        set_dynamics(state, dynamics._replace(gamma=min(max(dynamics.gamma, 1e-9), 1 - 1e-9)))
    return root


def slope_and_root(data: Data, prior: Prior, state: State) -> tuple[Floats, Floats]:
    """The log density's slope, and axes x free axes of a root of its inverse curvature."""
    dynamics = dynamics_in(state)
    of_mean = [BASELINE, SCALE, *[RISE] * (dynamics.rise > 0), *[SLOW] * (dynamics.slow_share > 0)]
    free = [*of_mean, DECAY, NOISE, DRIVE]
    points = []
    for axis in free:
        nudged, atoms = _stepped(NUDGE * np.eye(N_AXES)[axis], prior, state)
        points.append(Point(nudged, data, prior, state.label, atoms))
    centre = Point(dynamics, data, prior, state.label, state.atoms)
    with np.errstate(all="ignore"):
        own, information = slope_and_information(centre, points[:-3], points[-3:])
    slope, curvature = _prior_terms(dynamics, prior, state)
    slope[free] += np.nan_to_num(own)
    information = np.nan_to_num(information) + np.diag(curvature[free])
    scale = np.diag(information) ** -0.5
    values, vectors = np.linalg.eigh(information * scale * scale[:, None])
    root = np.zeros((N_AXES, len(free)))
    root[free] = scale[:, None] * vectors / np.sqrt(np.maximum(values, 1e-9))
    return slope, root


def _stepped(step: Floats, prior: Prior, state: State) -> tuple[Dynamics, Floats]:
    atoms, occupied = state.atoms.copy(), slice(1, state.scalars.n_occupied + 1)
    atoms[occupied] += math.expm1(step[SCALE]) * (atoms[occupied] - prior.amplitude_floor)
    return moved(dynamics_in(state), step), atoms


def _prior_terms(dynamics: Dynamics, prior: Prior, state: State) -> tuple[Floats, Floats]:
    """The log prior's slope and curvature along each axis."""
    slope, curvature, gamma = np.zeros(N_AXES), np.full(N_AXES, LEAST_CURVATURE), dynamics.gamma
    normals = [
        (BASELINE, dynamics.baseline, prior.baseline),
        (DECAY, _logit(gamma), prior.logit_gamma),
        (RISE, math.log(dynamics.rise or 1), prior.log_rise),
        (SLOW, _logit(dynamics.slow_share or 0.5), prior.logit_slow_share),
    ]
    for axis, value, (mean, variance) in normals:
        slope[axis] = (mean - value) / variance
        curvature[axis] += 1 / variance
    slope[DECAY] += prior.gamma[0] - sum(prior.gamma) * gamma
    curvature[DECAY] += sum(prior.gamma) * gamma * (1 - gamma)
    for axis, variance, (shape, rate) in (
        (NOISE, dynamics.sigma2, prior.noise_precision),
        (DRIVE, dynamics.tau2, prior.calcium_precision),
    ):
        slope[axis] = rate / variance - shape
        curvature[axis] += max(rate / variance, shape)
    atoms, (shape, rate) = state.atoms[1 : state.scalars.n_occupied + 1], prior.amplitude
    heights = atoms - prior.amplitude_floor
    slope[SCALE] = np.sum(1 + heights * ((shape - 1) / atoms - rate))
    curvature[SCALE] = LEAST_SCALE_CURVATURE + np.sum((heights / atoms) ** 2) * shape
    return slope, curvature


def _logit(chance: float) -> float:
    return math.log(chance / (1 - chance))
