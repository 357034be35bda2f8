"""Quick passes over the trace, for starting a chain and for preparing the trace."""

import math

from fcam_engine.sampling.kernels.jit import entry_point
from fcam_engine.sampling.kernels.kalman import (
    BaselineLikelihood,
    filter_gains,
    filtered_likelihood,
    innovations,
)
from fcam_engine.sampling.kernels.lag_likelihood import steady_state
from fcam_engine.sampling.kernels.state import MISSING, Data, Dynamics, Floats, Records, State


@entry_point
def find_jumps(threshold: float, data: Data, state: State, jumps: Floats) -> None:
    """Write each innovation that stands `threshold` standard deviations high, and 0 elsewhere."""
    scalars = state.scalars
    variance, theta = steady_state(Dynamics(scalars.gamma, scalars.sigma2, scalars.tau2))
    expected, follows_gap = 0.0, True
    for t in range(len(data.trace)):
        calcium = data.trace[t] - scalars.baseline
        innovation = 0.0 if follows_gap or data.flags[t] else calcium - expected
        jumps[t] = innovation if innovation > threshold * math.sqrt(variance) else 0.0
        expected = scalars.gamma * calcium - theta * (innovation - jumps[t])
        follows_gap = data.flags[t] & MISSING != 0


@entry_point
def whiten(
    initial_variance: float,
    data: Data,
    state: State,
    gains: Records,
    errors: Floats,
    precisions: Floats,
) -> None:
    """Write every frame's innovation e_t, and 1 / S_t."""
    dynamics = Dynamics(state.scalars.gamma, state.scalars.sigma2, state.scalars.tau2)
    gains = gains[: filter_gains(dynamics, initial_variance, data, gains)]
    innovations(gains, data, state, errors)
    start = 0
    for run in gains:
        for t in range(start, run["stop"]):
            precisions[t] = run["precision"]
        start = run["stop"]


@entry_point
def likelihood_of(
    dynamics: Dynamics, initial_variance: float, data: Data, state: State, gains: Records
) -> BaselineLikelihood:
    gains = gains[: filter_gains(dynamics, initial_variance, data, gains)]
    return filtered_likelihood(dynamics.gamma, gains, data, state)
