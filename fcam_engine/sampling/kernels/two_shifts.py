"""The Gaussian likelihood of moving two sets of spikes, each by a shift of its own."""

import math
from typing import NamedTuple

from numpy.random import Generator

from fcam_engine.sampling.kernels.carry import NO_CARRY, carried, felt, pushed
from fcam_engine.sampling.kernels.jit import kernel
from fcam_engine.sampling.kernels.kalman import TINY
from fcam_engine.sampling.kernels.random_draws import LOG_TWO_PI, draw_normal
from fcam_engine.sampling.kernels.spike_likelihood import link_of, reach_of
from fcam_engine.sampling.kernels.state import Records

NEITHER = -1
"""The side of a spike that does not move."""
LEAST_PRECISION = 1e-3
"""Added to the proposals' precisions, for spikes on frames about which the data say nothing."""


class TwoShifts(NamedTuple):
    """The log likelihood of shifting side 0 by x and side 1 by y."""

    x_slope: float
    y_slope: float
    x_curvature: float
    y_curvature: float
    coupling: float


@kernel
def two_shifts(spikes: Records) -> TwoShifts:
    """From the spikes' trial scores and sides."""
    x_slope = y_slope = x_curvature = y_curvature = coupling = 0.0
    x_carry = y_carry = NO_CARRY
    for i in range(len(spikes)):
        spike, reach, link = spikes[i], reach_of(spikes[i]), link_of(spikes[i])
        x, y = 1.0 * (spike["side"] == 0), 1.0 * (spike["side"] == 1)
        x_felt, y_felt = felt(x_carry, reach), felt(y_carry, reach)
        x_slope += x * spike["trial_score"]
        y_slope += y * spike["trial_score"]
        x_curvature += x * (spike["precision"] + 2 * x_felt)
        y_curvature += y * (spike["precision"] + 2 * y_felt)
        coupling += x * y_felt + y * x_felt
        x_carry = carried(pushed(x_carry, x + TINY), link)
        y_carry = carried(pushed(y_carry, y + TINY), link)
    return TwoShifts(x_slope, y_slope, x_curvature, y_curvature, coupling)


@kernel
def log_gain(shifts: TwoShifts, x: float, y: float) -> float:
    bend = shifts.x_curvature * x * x + 2 * shifts.coupling * x * y + shifts.y_curvature * y * y
    return shifts.x_slope * x + shifts.y_slope * y - 0.5 * bend


@kernel
def common_precision(shifts: TwoShifts) -> float:
    """Of one shift for both sides."""
    return shifts.x_curvature + 2 * shifts.coupling + shifts.y_curvature + LEAST_PRECISION


@kernel
def draw_shifts(shifts: TwoShifts, rng: Generator) -> tuple[float, float]:
    x_mean, x_precision, y_precision = _proposal(shifts)
    x = x_mean + draw_normal(rng) / math.sqrt(x_precision)
    y_mean = (shifts.y_slope - shifts.coupling * x) / y_precision
    return x, y_mean + draw_normal(rng) / math.sqrt(y_precision)


@kernel
def log_shifts_density(shifts: TwoShifts, x: float, y: float) -> float:
    """Of what `draw_shifts` draws."""
    x_mean, x_precision, y_precision = _proposal(shifts)
    y_mean = (shifts.y_slope - shifts.coupling * x) / y_precision
    distance = x_precision * (x - x_mean) ** 2 + y_precision * (y - y_mean) ** 2
    return 0.5 * (math.log(x_precision * y_precision) - distance) - LOG_TWO_PI


@kernel
def _proposal(shifts: TwoShifts) -> tuple[float, float, float]:
    """The mean and precision of x, and the precision of y given x."""
    y_precision = shifts.y_curvature + LEAST_PRECISION
    x_precision = shifts.x_curvature + LEAST_PRECISION - shifts.coupling**2 / y_precision
    x_mean = (shifts.x_slope - shifts.coupling * shifts.y_slope / y_precision) / x_precision
    return x_mean, x_precision, y_precision
