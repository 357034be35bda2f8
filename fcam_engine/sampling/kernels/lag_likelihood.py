"""The likelihood of kalman.py from sufficient statistics, for a trace without gaps or joins.

At its steady state the filter gives sum e_t^2 = sum_k theta^|k| c_k / (1 - theta^2), where c_k are
the lag products of z_t = y_t - gamma y_t-1 - A_t. Those of y are known beforehand, and the rest are
sums over the spikes, so trying other dynamics costs nothing for the empty frames. The two ends are
put right exactly, by filtering the frames near them.
"""

import math
from typing import NamedTuple

from fcam_engine.sampling.kernels.jit import inlined, kernel
from fcam_engine.sampling.kernels.kalman import BaselineLikelihood
from fcam_engine.sampling.kernels.state import Data, Dynamics, Floats, State

LOG_ROUNDING = math.log(1e-16)


class SpikeProducts(NamedTuple):
    n_lags: int
    with_trace: Floats
    """The sum of A_t y_t+k, at position n_lags + k."""
    with_spikes: Floats
    """The sum of A_t A_t+k, at position k."""
    total: float


@kernel
def steady_state(dynamics: Dynamics) -> tuple[float, float]:
    """S and theta, from the root R of R^2 + R (sigma2 (1 - gamma^2) - tau2) - tau2 sigma2."""
    gamma, sigma2, tau2 = dynamics
    linear = sigma2 * (1 - gamma * gamma) - tau2
    variance = sigma2 + 0.5 * (math.sqrt(linear * linear + 4 * tau2 * sigma2) - linear)
    return variance, gamma * sigma2 / variance


@kernel
def lags_needed(dynamics: Dynamics, n_frames: int) -> int:
    """How many lags count before theta^k is lost in rounding."""
    lags = 2 + LOG_ROUNDING / math.log(steady_state(dynamics)[1])
    return int(lags) if 0 < lags <= n_frames else n_frames + 1


@kernel
def spike_products(n_lags: int, data: Data, state: State, room: Floats) -> SpikeProducts:
    with_trace, with_spikes, total = room[0], room[1], 0.0
    for k in range(2 * n_lags):
        with_trace[k] = with_spikes[k] = 0.0
    frames = state.spike_frames[: state.scalars.n_spikes]
    for i in range(len(frames)):
        t, amplitude = frames[i], state.atoms[state.label[frames[i]]]
        total += amplitude
        start = max(t - n_lags, 0)
        around, sums = data.trace[start : t + n_lags], with_trace[start - t + n_lags :]
        for k in range(len(around)):
            sums[k] += amplitude * around[k]
        for s in frames[i:]:
            if s - t >= n_lags:
                break
            with_spikes[s - t] += amplitude * state.atoms[state.label[s]]
    return SpikeProducts(n_lags, with_trace, with_spikes, total)


@kernel
def lag_likelihood(
    dynamics: Dynamics, initial_variance: float, products: SpikeProducts, data: Data, state: State
) -> BaselineLikelihood:
    """Needs `products` to hold the lags that these dynamics need."""
    gamma, trace, n_frames = dynamics.gamma, data.trace, len(data.trace)
    variance, theta = steady_state(dynamics)
    n_lags = lags_needed(dynamics, n_frames)
    head, last = _ends(gamma, theta, min(n_lags, n_frames), data, state)
    beyond = theta * last - gamma * trace[-1]
    squares = (_weighted_products(gamma, theta, n_lags, products, data) - beyond**2) / (
        1 - theta**2
    )
    drive = (1 - gamma) * data.trace_sum + gamma * trace[-1] - products.total
    total = (drive - theta * last) / (1 - theta)

    # The innovations of a constant 1 are level + (1 - level) theta^t.
    level = (1 - gamma) / (1 - theta)
    powers = (1 - theta**n_frames) / (1 - theta)
    square_powers = (1 - theta ** (2 * n_frames)) / (1 - theta**2)
    head_of_one = level * powers + (1 - level) * square_powers
    slope = level * total + (1 - level) * head
    precision = level * (level * n_frames + (1 - level) * powers) + (1 - level) * head_of_one

    # The first frame's variance is not the steady one: a change of rank one.
    excess = (gamma**2 * initial_variance + dynamics.tau2 + dynamics.sigma2) / variance - 1
    lost = excess / (1 + excess * square_powers)
    return BaselineLikelihood(
        n_frames * math.log(variance) + math.log1p(excess * square_powers),
        (squares - lost * head * head) / variance,
        (slope - lost * head * head_of_one) / variance,
        (precision - lost * head_of_one * head_of_one) / variance,
    )


@inlined
def _weighted_products(
    gamma: float, theta: float, n_lags: int, products: SpikeProducts, data: Data
) -> float:
    """The sum of theta^|k| c_k over all lags k, for a trace continued with zeros."""
    middle = products.n_lags
    own = spikes = after = before = 0.0
    for k in range(n_lags - 1, 0, -1):
        own = theta * own + data.lag_products[k]
        spikes = theta * spikes + products.with_spikes[k]
        after = theta * after + products.with_trace[middle + k]
        before = theta * before + products.with_trace[middle - k]
    at_zero, at_spikes = data.lag_products[0], products.with_trace[middle]
    trace_part = (1 + gamma**2) * (at_zero + 2 * theta * own)
    trace_part -= 2 * gamma * (theta * at_zero + (1 + theta**2) * own)
    cross = (1 - gamma * theta) * (at_spikes + theta * after) + (theta - gamma) * before
    return float(trace_part - 2 * cross + products.with_spikes[0] + 2 * theta * spikes)


@inlined
def _ends(gamma: float, theta: float, n: int, data: Data, state: State) -> tuple[float, float]:
    """The sum of theta^t e_t, from the first n frames, and the last e_t, from the last n."""
    trace, start = data.trace, len(data.trace) - n
    first = last = head = before_first = 0.0
    before_last = trace[start - 1] if start > 0 else 0.0
    power = 1.0
    for t in range(n):
        s = start + t
        first = theta * first + (trace[t] - gamma * before_first - state.atoms[state.label[t]])
        last = theta * last + (trace[s] - gamma * before_last - state.atoms[state.label[s]])
        head += power * first
        power, before_first, before_last = power * theta, trace[t], trace[s]
    return head, last
