"""The filters against a dense Gaussian."""

import math

import numba
import numpy as np
import pytest

from fcam_engine.sampling.kernel_data import kernel_data
from fcam_engine.sampling.kernels.calcium_path import add_calcium_draw
from fcam_engine.sampling.kernels.first_guess import likelihood_of
from fcam_engine.sampling.kernels.kalman import filter_gains, frame_scores, innovations
from fcam_engine.sampling.kernels.lag_likelihood import lag_likelihood, lags_needed, spike_products
from fcam_engine.sampling.kernels.state import Dynamics, new_scratch, new_state
from tests.engine import twins

INITIAL_VARIANCE, BASELINE = 7.0, 0.4
DYNAMICS = [Dynamics(0.9, 1.0, 0.05), Dynamics(0.3, 0.5, 2.0), Dynamics(0.99, 1.3, 0.001)]
GAPS = {"complete": ((), ()), "gaps": ((0, 1, 50, 120, 121, 122, 399), (121, 300))}


def problem(dynamics, n_frames=400, missing=(), joins=()):
    rng = np.random.default_rng(n_frames)
    state = new_state(n_frames, 1)
    state.atoms[1:4] = 2.0, 3.5, 9.0
    state.label[:] = rng.choice(4, n_frames, p=[0.91, 0.03, 0.03, 0.03])
    state.label[[0, 1, -1]] = 1, 2, 3
    frames = np.flatnonzero(state.label)
    state.spike_frames[: len(frames)], state.scalars.n_spikes = frames, len(frames)
    state.scalars.gamma, state.scalars.sigma2, state.scalars.tau2 = dynamics
    state.scalars.baseline = BASELINE
    amplitudes = state.atoms[state.label]
    trace = twins.decay_matrix(dynamics.gamma, n_frames) @ amplitudes + rng.normal(1, 1, n_frames)
    trace[list(missing)] = np.nan
    covariance = twins.covariance(*dynamics, INITIAL_VARIANCE, n_frames, joins)
    return trace, amplitudes, covariance, kernel_data(trace, restarts=joins), state


def at_baseline(likelihood, baseline, n_seen):
    log_determinant, squares, slope, precision = likelihood
    quadratic = squares - 2 * baseline * slope + baseline**2 * precision
    return -0.5 * (n_seen * math.log(2 * math.pi) + log_determinant + quadratic)


@numba.njit(_nrt=False)  # as for a kernel, since one returns arrays to it
def from_lags(dynamics, data, state, room):
    products = spike_products(lags_needed(dynamics, len(data.trace)), data, state, room)
    return lag_likelihood(dynamics, INITIAL_VARIANCE, products, data, state)


@numba.njit
def score_runs(dynamics, data, state, scratch):
    gains = scratch.gains[: filter_gains(dynamics, INITIAL_VARIANCE, data, scratch.gains)]
    innovations(gains, data, state, scratch.score)
    return scratch.runs[frame_scores(gains, scratch) :]


@pytest.mark.parametrize("dynamics", DYNAMICS)
@pytest.mark.parametrize("gaps", GAPS)
def test_the_filter_gives_the_dense_likelihood(dynamics, gaps):
    trace, amplitudes, covariance, data, state = problem(dynamics, 400, *GAPS[gaps])
    found = likelihood_of(dynamics, INITIAL_VARIANCE, data, state, new_scratch(data).gains)
    for baseline in (-1, 0, 2):
        dense = twins.log_likelihood(trace, amplitudes, baseline, dynamics.gamma, covariance)
        assert at_baseline(found, baseline, np.isfinite(trace).sum()) == pytest.approx(
            dense, abs=1e-7
        )


def test_lag_products_give_the_dense_likelihood():
    for dynamics in DYNAMICS:
        for n_frames in (3, 30, 400):
            trace, amplitudes, covariance, data, state = problem(dynamics, n_frames)
            found = from_lags(dynamics, data, state, new_scratch(data).lags)
            for b in (-1, 0, 2):
                dense = twins.log_likelihood(trace, amplitudes, b, dynamics.gamma, covariance)
                assert at_baseline(found, b, n_frames) == pytest.approx(dense, abs=1e-6)


def test_scores_precisions_and_memories_give_the_dense_quadratic():
    for dynamics in DYNAMICS:
        for missing, joins in GAPS.values():
            trace, amplitudes, covariance, data, state = problem(dynamics, 400, missing, joins)
            seen = np.isfinite(trace)
            decay = twins.decay_matrix(dynamics.gamma, 400)[seen]
            weighted = np.linalg.solve(covariance[np.ix_(seen, seen)], decay).T
            curvature = weighted @ decay

            scratch = new_scratch(data)
            runs = score_runs(dynamics, data, state, scratch)
            by_frame = np.repeat(runs, np.diff(runs["stop"], prepend=0))
            coupling = by_frame["memory"][:-1] * by_frame["precision"][1:]
            slope = weighted @ (trace[seen] - BASELINE - decay @ amplitudes)
            np.testing.assert_allclose(scratch.score, slope, atol=1e-8)
            np.testing.assert_allclose(by_frame["precision"], np.diag(curvature), atol=1e-8)
            np.testing.assert_allclose(coupling, np.diag(curvature, 1), atol=1e-8)


def test_calcium_paths_have_the_dense_posterior_mean_and_variance():
    dynamics, n_draws = Dynamics(0.8, 1.0, 0.3), 4000
    trace, amplitudes, covariance, data, state = problem(dynamics, 30, (0, 10, 11, 29), (20,))
    seen, of_calcium = np.isfinite(trace), covariance - dynamics.sigma2 * np.eye(30)
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)], of_calcium[seen]).T
    prior_mean = BASELINE + twins.decay_matrix(dynamics.gamma, 30) @ amplitudes
    mean = prior_mean + gain @ (trace - prior_mean)[seen]
    variance = np.diag(of_calcium - gain @ of_calcium[seen])

    paths, room, rng = np.zeros((n_draws, 30)), np.empty((2, 31)), np.random.default_rng(0)
    for path in paths:
        add_calcium_draw(path, INITIAL_VARIANCE, data, state, room, rng)
    assert np.abs((paths.mean(axis=0) - mean) / np.sqrt(variance / n_draws)).max() < 4
    np.testing.assert_allclose(paths.var(axis=0), variance, rtol=0.1)
