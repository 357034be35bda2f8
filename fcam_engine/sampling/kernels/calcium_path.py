"""Step 1: the calcium path, by forward filtering and backward sampling."""

import math

from numpy.random import Generator

from fcam_engine.sampling.kernels.jit import entry_point, inlined, kernel
from fcam_engine.sampling.kernels.state import MISSING, RESTART, Data, Floats, State


@kernel
def draw_calcium(
    as_published: bool,
    initial_variance: float,
    data: Data,
    state: State,
    room: Floats,
    rng: Generator,
) -> None:
    """Leave c_0 to c_T in `room[0]`; frame t has c_t+1.

    `as_published` takes H_t, in the user's units, for the standard deviation, where the posterior
    has its square root.
    """
    gamma, sigma2, baseline = state.scalars.gamma, state.scalars.sigma2, state.scalars.baseline
    path, variances, n_frames = room[0], room[1], len(data.trace)
    mean, variance, gain, last = 0.0, initial_variance, 0.0, -1.0
    path[0], variances[0] = mean, variance
    for t in range(n_frames):
        mean = gamma * mean + state.atoms[state.label[t]]
        predicted = _predicted(variance, t, initial_variance, data, state)
        if data.flags[t] & MISSING:
            variance, last = predicted, -1.0
        else:
            if predicted != last:  # else the filter is steady, and the division can be saved
                gain, last = predicted / (predicted + sigma2), predicted
                variance = gain * sigma2
            mean += gain * (data.trace[t] - baseline - mean)
        path[t + 1], variances[t + 1] = mean, variance
    path[n_frames] += _spread(variance, as_published, data) * rng.standard_normal()
    for t in range(n_frames - 1, -1, -1):
        pull = gamma * variances[t] / _predicted(variances[t], t, initial_variance, data, state)
        noise = (
            _spread(variances[t] * (1 - gamma * pull), as_published, data) * rng.standard_normal()
        )
        expected = gamma * path[t] + state.atoms[state.label[t]]
        path[t] = (path[t] + noise - pull * expected) + pull * path[t + 1]


@inlined
def _predicted(variance: float, t: int, initial_variance: float, data: Data, state: State) -> float:
    """R_t, from C_t-1."""
    restart = initial_variance if data.flags[t] & RESTART else 0.0
    return float(state.scalars.gamma**2 * variance + state.scalars.tau2 + restart)


@inlined
def _spread(variance: float, as_published: bool, data: Data) -> float:
    return variance * data.unit if as_published else math.sqrt(max(variance, 0.0))


@entry_point
def add_calcium_draw(
    total: Floats, initial_variance: float, data: Data, state: State, room: Floats, rng: Generator
) -> None:
    """Add one draw of b + c_t from its posterior to `total`."""
    draw_calcium(False, initial_variance, data, state, room, rng)
    for t in range(len(total)):
        total[t] += state.scalars.baseline + room[0, t + 1]
