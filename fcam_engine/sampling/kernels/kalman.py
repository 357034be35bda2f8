"""The likelihood with the calcium integrated out (Gerlach, Carter and Kohn, 2000).

With theta_t the filter's memory and S_t the variance of the innovation e_t,

    e_t = theta_t-1 e_t-1 + (y_t - b) - gamma (y_t-1 - b) - A_t
    score_t = e_t / S_t + theta_t score_t+1        precision_t = 1 / S_t + theta_t^2 precision_t+1

A missing frame has 1 / S_t = 0 and theta_t = gamma, so whatever stands in for its y_t cancels.
"""

import math
from typing import NamedTuple

import numpy as np

from fcam_engine.sampling.kernels.jit import inlined, kernel
from fcam_engine.sampling.kernels.state import (
    MISSING,
    RESTART,
    Data,
    Dynamics,
    Floats,
    Records,
    Scratch,
    State,
)

SETTLED = 1e-14
"""A recursion whose relative change is below this has reached its steady state, to rounding."""


class BaselineLikelihood(NamedTuple):
    """log likelihood = -(log_determinant + squares - 2 b slope + b^2 precision) / 2 + const."""

    log_determinant: float
    squares: float
    slope: float
    precision: float


@kernel
def filter_gains(dynamics: Dynamics, initial_variance: float, data: Data, gains: Records) -> int:
    """Write theta_t and 1 / S_t as runs, and return how many there are."""
    gamma, sigma2, tau2 = dynamics
    variance, t, n, upcoming = initial_variance, 0, 0, 0
    while t < len(data.trace):
        flags = data.flags[t]
        upcoming += flags != 0
        predicted = gamma * gamma * variance + tau2 + (initial_variance if flags & RESTART else 0.0)
        precision = 0.0 if flags & MISSING else 1 / (predicted + sigma2)
        kept = 1.0 if flags & MISSING else sigma2 * precision
        settled = flags == 0 and abs(predicted * kept - variance) <= SETTLED * variance
        variance, t = predicted * kept, data.flagged[upcoming] if settled else t + 1
        gains[n]["stop"], gains[n]["memory"], gains[n]["precision"] = t, gamma * kept, precision
        n += 1
    return n


@kernel
def filtered_likelihood(
    gamma: float, gains: Records, data: Data, state: State
) -> BaselineLikelihood:
    """One pass that filters the trace and, beside it, a constant 1 for the baseline."""
    log_determinant = squares = slope = baseline_precision = 0.0
    expected = expected_one = 0.0
    start, product = 0, 1.0
    for run in gains:
        memory, precision = run["memory"], run["precision"]
        for t in range(start, run["stop"]):
            innovation = data.trace[t] - state.atoms[state.label[t]] - expected
            of_one = 1 - expected_one
            expected = gamma * data.trace[t] - memory * innovation
            expected_one = gamma - memory * of_one
            squares += precision * innovation * innovation
            slope += precision * innovation * of_one
            baseline_precision += precision * of_one * of_one
        if run["stop"] - start > 1:
            log_determinant -= (run["stop"] - start) * math.log(precision)
        elif precision > 0:
            product *= precision  # one log for many frames
            if not 1e-100 < product < 1e100:
                log_determinant, product = log_determinant - math.log(product), 1.0
        start = run["stop"]
    return BaselineLikelihood(
        log_determinant - math.log(product), squares, slope, baseline_precision
    )


@kernel
def innovations(gains: Records, data: Data, state: State, out: Floats) -> None:
    """Write e_t."""
    gamma, trace = state.scalars.gamma, data.trace
    offset = (1 - gamma) * state.scalars.baseline
    carry, t, spike = -state.scalars.baseline, 0, 0
    for run in gains:
        while t < run["stop"]:
            # A stretch whose first frame alone may hold a spike.
            spike += state.label[t] > 0
            upcoming = state.spike_frames[spike] if spike < state.scalars.n_spikes else len(trace)
            stop = min(run["stop"], upcoming)
            out[t] = trace[t] - state.atoms[state.label[t]] + carry
            last = _filter_forward(trace[t:stop], out[t:stop], gamma, offset, run["memory"])
            carry, t = run["memory"] * last - gamma * trace[stop - 1] - offset, stop


@inlined
def _filter_forward(
    trace: Floats, out: Floats, gamma: float, offset: float, memory: float
) -> float:
    """e_t = memory e_t-1 + y_t - gamma y_t-1 - offset, from the given first e. Returns the last."""
    last, n_blocks = out[0], (len(trace) - 1) // 4
    for block in range(n_blocks):
        t = np.uint32(4 * block)
        a = trace[t + 1] - (gamma * trace[t] + offset)
        b = trace[t + 2] - (gamma * trace[t + 1] + offset)
        c = trace[t + 3] - (gamma * trace[t + 2] + offset)
        d = trace[t + 4] - (gamma * trace[t + 3] + offset)
        out[t + 1], out[t + 2], out[t + 3], last = _four_steps(a, b, c, d, memory, last)
        out[t + 4] = last
    for s in range(4 * n_blocks, len(trace) - 1):
        last = out[s + 1] = trace[s + 1] - (gamma * trace[s] + offset) + memory * last
    return float(last)


@kernel
def frame_scores(gains: Records, scratch: Scratch) -> int:
    """Turn the innovations in `scratch.score` into scores, and write theta_t and precision_t.

    The runs fill `scratch.runs` from its end; this returns where they start.
    """
    runs, first, score, precision = scratch.runs, len(scratch.runs), 0.0, 0.0
    for i in range(len(gains) - 1, -1, -1):
        start, stop = gains[i - 1]["stop"] if i > 0 else 0, gains[i]["stop"]
        memory, own = gains[i]["memory"], gains[i]["precision"]
        score = _filter_backward(scratch.score[start:stop], own, memory, score)
        while stop > start:
            later, precision = precision, own + memory * memory * precision
            first -= 1
            runs[first]["stop"], runs[first]["memory"], runs[first]["precision"] = (
                stop,
                memory,
                precision,
            )
            stop = start if abs(precision - later) <= SETTLED * precision else stop - 1
    return first


@inlined
def _filter_backward(values: Floats, scale: float, memory: float, last: float) -> float:
    """x_t = scale x_t + memory x_t+1, in place, with `last` beyond the end. Returns the first x."""
    n_blocks = len(values) // 4
    for s in range(len(values) - 1, 4 * n_blocks - 1, -1):
        last = values[s] = scale * values[s] + memory * last
    for block in range(n_blocks - 1, -1, -1):
        t = np.uint32(4 * block)  # unsigned, which spares the checks for negative indices
        a, b, c, d = (
            scale * values[t + 3],
            scale * values[t + 2],
            scale * values[t + 1],
            scale * values[t],
        )
        values[t + 3], values[t + 2], values[t + 1], last = _four_steps(a, b, c, d, memory, last)
        values[t] = last
    return last


@inlined
def _four_steps(
    a: float, b: float, c: float, d: float, memory: float, last: float
) -> tuple[float, float, float, float]:
    """x = input + memory x for four inputs, so that only one multiply-add waits for `last`."""
    twice = memory * memory
    second, fourth = b + memory * a, d + memory * c
    at_second = second + twice * last
    return (
        a + memory * last,
        at_second,
        c + memory * at_second,
        (fourth + twice * second) + (twice * twice) * last,
    )
