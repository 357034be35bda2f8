"""The filter, its slopes and the carries against a dense Gaussian."""

import math

import numba
import numpy as np
import pytest
from scipy import stats
from scipy.linalg import toeplitz

from fcam_engine.sampling.kernels.carry import (
    NO_CARRY,
    carried,
    felt,
    frame_link,
    frame_reach,
    pushed,
)
from fcam_engine.sampling.kernels.dynamics import log_density, moved
from fcam_engine.sampling.kernels.kalman import filter_gains
from fcam_engine.sampling.kernels.kinetics import kinetics_of
from fcam_engine.sampling.kernels.state import N_AXES, SCALE, Dynamics
from fcam_engine.sampling.kernels.whitening import PRECISIONS, SMOOTHED
from fcam_engine.sampling.kernels.workspace import new_filter
from fcam_engine.sampling.scoring import Point
from fcam_engine.sampling.settling import dynamics_in, slope_and_root
from tests.engine import twins
from tests.engine.joint import EXTENDED, PRIOR, Design, draw_state, draw_trace

N_FRAMES = 120
GAPS = {"missing": (0, 1, 50, 70, 71, 72, 119), "joins": (71, 100)}
DESIGNS = {
    "paper": Design(N_FRAMES, prior=PRIOR),
    "paper, with gaps": Design(N_FRAMES, prior=PRIOR, **GAPS),
    "extended, with gaps": Design(N_FRAMES, prior=EXTENDED, **GAPS),
}


class Problem:
    def __init__(self, design):
        rng = np.random.default_rng(5)
        self.state, self.prior = draw_state(design, rng), design.prior
        assert self.state.scalars.n_spikes > 3
        self.trace = draw_trace(design, self.state, rng)
        self.seen = ~np.isnan(self.trace)
        self.data = design.data._replace(trace=np.nan_to_num(self.trace))
        self.dynamics = dynamics_in(self.state)
        self.point = Point(self.dynamics, self.data, self.prior, self.state.label, self.state.atoms)

    def dense(self, dynamics: Dynamics):
        """The transients' matrix, the fluctuation's covariance and that of the frames seen."""
        _, gamma, sigma2, tau2, rise, share = dynamics
        memory = gamma if self.prior.noise_memory < 0 else self.prior.noise_memory
        shape = twins.transient(N_FRAMES, gamma, rise, share, self.prior.slow_ratio)
        drive = tau2 + self.data.extra_drive
        drive[0] += memory**2 * self.prior.initial_variance
        fading = twins.decay_matrix(memory, N_FRAMES)
        of_fluctuation = fading * drive @ fading.T
        of_seen = of_fluctuation[np.ix_(self.seen, self.seen)]
        of_seen = of_seen + np.diag(sigma2 / self.data.noise_weight[self.seen])
        return np.tril(toeplitz(shape)), of_fluctuation, of_seen

    def left(self, dynamics, transients, atoms):
        return (self.trace - dynamics.baseline - transients @ atoms[self.state.label])[self.seen]

    def log_posterior(self, step):
        """Over the axes, written out from the manual."""
        dynamics, prior = moved(self.dynamics, step), self.prior
        atoms, occupied = self.state.atoms.copy(), slice(1, self.state.scalars.n_occupied + 1)
        heights = (atoms[occupied] - prior.amplitude_floor) * math.exp(step[SCALE])
        atoms[occupied] = prior.amplitude_floor + heights
        transients, _, covariance = self.dense(dynamics)
        total = stats.multivariate_normal.logpdf(
            self.left(dynamics, transients, atoms), cov=covariance
        )
        b, gamma, sigma2, tau2, rise, share = dynamics
        total += stats.beta.logpdf(gamma, *prior.gamma) + math.log(gamma * (1 - gamma))
        for value, (shape, rate) in (
            (sigma2, prior.noise_precision),
            (tau2, prior.calcium_precision),
        ):
            total += stats.invgamma.logpdf(value, shape, scale=rate) + math.log(value)
        normals = [(b, prior.baseline), (math.log(gamma / (1 - gamma)), prior.logit_gamma)]
        if rise:
            normals.append((math.log(rise), prior.log_rise))
            normals.append((math.log(share / (1 - share)), prior.logit_slow_share))
        total -= sum((x - mean) ** 2 / (2 * variance) for x, (mean, variance) in normals)
        shape, rate = prior.amplitude
        slab = stats.gamma.logpdf(atoms[occupied], shape, scale=1 / rate)
        return total + np.sum(slab + np.log(heights))


@pytest.fixture(params=DESIGNS)
def problem(request):
    return Problem(DESIGNS[request.param])


@numba.njit(_nrt=False)  # as for a kernel, which it calls with arrays
def density(dynamics, data, prior, state, passes, slope):
    memory = kinetics_of(dynamics, prior).noise
    log_determinant = filter_gains(dynamics, memory, prior.initial_variance, data, passes)
    return log_density(dynamics, log_determinant, data, prior, state, passes, slope)


@numba.njit(_nrt=False)
def couplings(kinetics, passes, out):
    for source in range(len(out)):
        carry = pushed(NO_CARRY, 1.0)
        for t in range(source, len(out)):
            out[source, t] = out[t, source] = felt(carry, frame_reach(np.uint32(t), passes))
            carry = carried(carry, frame_link(np.uint32(t), kinetics, passes))


def test_the_density_its_slopes_and_the_scores_are_the_dense_ones(problem):
    passes, slope = new_filter(N_FRAMES), np.empty(N_AXES)
    rest = (problem.data, problem.prior, problem.state, passes, slope)
    step = np.array([0.3, -0.4, 0.2, -0.5, 0.3, 0.6, 0.0])
    there, here = density(moved(problem.dynamics, step), *rest), density(problem.dynamics, *rest)
    assert there - here == pytest.approx(
        problem.log_posterior(step) - problem.log_posterior(0 * step)
    )

    nudges = 1e-5 * np.eye(N_AXES)
    dense = [(problem.log_posterior(x) - problem.log_posterior(-x)) / 2e-5 for x in nudges]
    np.testing.assert_allclose(slope, dense, rtol=1e-3, atol=1e-3)
    by_scoring, root = slope_and_root(problem.data, problem.prior, problem.state)
    np.testing.assert_allclose(by_scoring @ root, dense @ root, atol=1e-2)

    transients, _, covariance = problem.dense(problem.dynamics)
    left = problem.left(problem.dynamics, transients, problem.state.atoms)
    scores = np.linalg.solve(covariance, left) @ transients[problem.seen]
    np.testing.assert_allclose(passes.score, scores, atol=1e-8)


def test_precisions_and_carries_give_the_dense_quadratic(problem):
    transients, _, covariance = problem.dense(problem.dynamics)
    curvature = transients[problem.seen].T @ np.linalg.solve(covariance, transients[problem.seen])
    passes, found = problem.point.filtered(PRECISIONS), np.empty((N_FRAMES, N_FRAMES))
    couplings(kinetics_of(problem.dynamics, problem.prior), passes, found)
    np.testing.assert_allclose(passes.precision, np.diag(curvature), atol=1e-8)
    np.testing.assert_allclose(found, curvature, atol=1e-8)


def test_the_smoother_gives_the_dense_posterior_mean(problem):
    transients, of_fluctuation, covariance = problem.dense(problem.dynamics)
    left = problem.left(problem.dynamics, transients, problem.state.atoms)
    mean = of_fluctuation[:, problem.seen] @ np.linalg.solve(covariance, left)
    np.testing.assert_allclose(problem.point.filtered(SMOOTHED).expected, mean, atol=1e-8)
