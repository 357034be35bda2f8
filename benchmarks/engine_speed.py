"""The engine alone, on one core. Each row is a function that returns named figures."""

import time
import timeit
from typing import Any

import numpy as np
from numpy.typing import NDArray
from oasis.functions import deconvolve

from benchmarks.recordings import allen, pass_seconds
from benchmarks.running import Figures
from fcam_engine import Fit, Groups, Settings, fit
from fcam_engine.simulation import Activity, Scenario, simulate_scenario

BUSY = Scenario(0.9, 0.003, 0.0001, {"all": 0}, (Activity((0.3, 0.6), 1 / 6, 1, 1 / 6),), 113_865)


def oasis() -> Figures:
    trace, _ = allen()
    seconds = min(timeit.repeat(lambda: deconvolve(trace, penalty=1), number=1, repeat=5))
    return {"pass_ms": 1000 * pass_seconds(trace), "passes": seconds / pass_seconds(trace)}


def iteration() -> Figures:
    """All of sampling, the chain's start and the keeping of its draws included, over iterations."""
    trace, groups = allen()
    trials = Groups.from_labels(np.arange(len(trace)) * 500 // len(trace))
    gappy = np.where(np.random.default_rng(0).random(len(trace)) < 0.01, np.nan, trace)
    exact = _passes_an_iteration(trace, groups)
    return {
        "exact_passes": exact,
        "published_passes": _passes_an_iteration(trace, groups, preset="paper"),
        "500_groups_ratio": _passes_an_iteration(trace, trials) / exact,
        "busy_passes": _passes_an_iteration(simulate_scenario(BUSY, 0).trace, None, 400),
        "1%_missing_passes": _passes_an_iteration(gappy, groups, 400),
    }


def convergence(seeds: int = 5) -> Figures:
    """The Allen neuron with default settings. How long it needs depends much on the seed."""
    trace, groups = allen()
    runs = [_timed_fit(trace, groups, mcmc={"seed": seed}) for seed in range(1, seeds + 1)]
    assert all(result.summary.converged for _, result in runs)
    passes = [seconds / pass_seconds(trace) for seconds, _ in runs]
    sampling = sum(result.summary.timing.sampling_s for _, result in runs)
    sizes = {
        f"{name}_ess_a_second": sum(r.diagnostics.parameters[name].ess for _, r in runs) / sampling
        for name in ("gamma", "n_spikes")
    }
    return {
        "least_passes": min(passes),
        "median_passes": float(np.median(passes)),
        "most_passes": max(passes),
        **sizes,
        "share_beside_sampling": 1 - sampling / sum(seconds for seconds, _ in runs),
    }


def busy_trace() -> Figures:
    """Five spikes a second for an hour, to convergence."""
    trace = simulate_scenario(BUSY, 0).trace
    seconds, result = _timed_fit(trace, None)
    assert result.summary.converged
    return {"seconds": seconds, "passes": seconds / pass_seconds(trace)}


def scaling() -> Figures:
    """Whole fits of a fixed length."""
    trace, groups = allen()
    tenfold = Groups(groups.labels, np.tile(groups.codes, 10))

    def seconds(trace: NDArray[np.float64], groups: Groups, iterations: int) -> float:
        return _timed_fit(trace, groups, mcmc={"iterations": iterations, "chains": 1})[0]

    once = float(np.median([seconds(trace, groups, 1500) for _ in range(3)]))
    return {
        "10x_frames_ratio": seconds(np.tile(trace, 10), tenfold, 1500) / once,
        "10x_iterations_ratio": seconds(trace, groups, 15_000) / once,
    }


ROWS = (oasis, iteration, convergence, busy_trace, scaling)


def _passes_an_iteration(
    trace: NDArray[np.float64], groups: Groups | None, iterations: int = 2000, **settings: Any
) -> float:
    mcmc = {"iterations": iterations, "burn_in": iterations // 4, "chains": 1}
    timing = _timed_fit(trace, groups, mcmc=mcmc, **settings)[1].summary.timing
    return timing.sampling_s / timing.iterations / pass_seconds(np.nan_to_num(trace))


def _timed_fit(
    trace: NDArray[np.float64], groups: Groups | None, **settings: Any
) -> tuple[float, Fit]:
    began = time.perf_counter()
    result = fit(trace, 30, groups, settings=Settings(**settings))
    return time.perf_counter() - began, result
