"""One step of Fisher scoring on the pilot's estimates, given its spikes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fcam_engine.calibration.compression import compressed, jacobian_slope
from fcam_engine.calibration.estimates import AboveBaseline, Estimates
from fcam_engine.sampling.kernels.state import Floats
from fcam_engine.sampling.scoring import NUDGE, Point, slope_and_information

OF_MEAN = ("baseline", "scale", "rise", "slow_share", "slow_ratio", "curvature")


@dataclass(frozen=True)
class ParameterPrior:
    """A normal prior on an estimate, with its limits. No step is longer than 1."""

    centre: float
    spread: float
    """In steps."""
    stride: float | None = None
    """A step of 1 adds this, or else multiplies by e."""
    lowest: float = 0.0
    highest: float = math.inf

    def moved(self, value: float, step: float) -> float:
        return value + step * self.stride if self.stride else value * math.exp(step)

    def distance(self, value: float, to: float) -> float:
        if self.stride:
            return (to - value) / self.stride
        return math.log(to / value) if to else -math.inf


def improved(
    estimates: Estimates, free: Mapping[str, ParameterPrior], heights: AboveBaseline, at: Point
) -> tuple[Estimates, dict[str, float]]:
    """The estimates that are free, a step further; and their standard errors, in steps.

    `at` is the point of the estimates as they are.
    """
    of_mean = [n for n in free if n in OF_MEAN or (n == "decay" and estimates.memory)]
    names = [*of_mean, *(name for name in free if name not in of_mean)]
    points = [_nudged(name, free[name], estimates, heights, at) for name in names]
    slope, information = slope_and_information(at, points[: len(of_mean)], points[len(of_mean) :])
    limits = np.empty((2, len(names)))
    for i, name in enumerate(names):
        prior, value = free[name], getattr(estimates, name)
        slope[i] += prior.distance(value, prior.centre) / prior.spread**2
        information[i, i] += prior.spread**-2
        limits[0, i] = min(max(prior.distance(value, prior.lowest), -1), 1)
        limits[1, i] = max(min(prior.distance(value, prior.highest), 1), -1)
    if "curvature" in free:
        stride = free["curvature"].moved(0, 1)
        slope[names.index("curvature")] += stride * jacobian_slope(
            heights.values, estimates.curvature
        )

    steps = _within(limits, slope, information).tolist()
    values = {
        name: max(free[name].moved(getattr(estimates, name), step), free[name].lowest)
        for name, step in zip(names, steps, strict=True)
    }
    errors = np.sqrt(np.abs(np.diag(np.linalg.inv(information)))).tolist()
    return estimates._replace(**values), dict(zip(names, errors, strict=True))


def _nudged(
    name: str, own: ParameterPrior, estimates: Estimates, heights: AboveBaseline, at: Point
) -> Point:
    there = estimates._replace(**{name: own.moved(getattr(estimates, name), NUDGE)})
    dynamics, data, prior, label, atoms = at
    if name == "scale":
        atoms = atoms * there.scale
    elif name in ("slow_ratio", "memory"):
        prior = there.in_prior(prior)
    elif name == "curvature":
        data = data._replace(trace=compressed(heights.values, there.curvature))
    elif name == "misfit":
        more = (there.misfit - estimates.misfit) * heights.brightness**2
        data = data._replace(extra_drive=data.extra_drive + more)
    elif name == "shot_noise":
        data = data._replace(noise_weight=heights.noise_weight(there.shot_noise))
    else:
        dynamics = there.dynamics
    return Point(dynamics, data, prior, label, atoms)


def _within(limits: Floats, slope: Floats, information: Floats) -> Floats:
    """The Newton step, with the estimate that oversteps most held at its limit, and so on."""
    step, free = np.zeros(len(slope)), np.ones(len(slope), np.bool_)
    while free.any():
        step[free] = 0
        step[free] = np.linalg.solve(information[free][:, free], (slope - information @ step)[free])
        held = np.clip(step, *limits)
        excess = np.abs(step - held) * np.sqrt(np.diag(information))
        if not excess.max() > 0:
            break
        worst = np.argmax(excess)
        step[worst], free[worst] = held[worst], False
    return np.nan_to_num(step)
