"""What the pilot estimates, and the model of the trace that follows from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from fcam_engine.calibration.compression import compressed
from fcam_engine.sampling.kernels.state import TIED, Data, Dynamics, Prior
from fcam_engine.signals import Trace, decayed

BRIGHTNESS_S = 0.05
"""The noise of a frame depends on the mean height over about this long before it."""


class Estimates(NamedTuple):
    """In noise levels and frames. The defaults are the paper's model."""

    decay: float
    baseline: float = 0.0
    sigma2: float = 1.0
    tau2: float = 0.01
    rise: float = 0.0
    slow_share: float = 0.0
    slow_ratio: float = 5.0
    memory: float = 0.0
    """The time constant of the fluctuations. 0 ties it to the decay."""
    shot_noise: float = 0.0
    """sigma2 grows by this share for each unit of brightness."""
    misfit: float = 0.0
    """tau2 grows by this times the square of the brightness."""
    curvature: float = 0.0
    scale: float = 1.0
    """A factor on all amplitudes, while it is being estimated."""

    @property
    def gamma(self) -> float:
        return math.exp(-1 / self.decay)

    @property
    def ideal(self) -> bool:
        """Whether all transients have one shape, which is the sum of their spikes'."""
        return not (self.misfit or self.slow_share)

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics(
            self.baseline, self.gamma, self.sigma2, self.tau2, self.rise, self.slow_share
        )

    def in_prior(self, prior: Prior) -> Prior:
        memory = math.exp(-1 / self.memory) if self.memory else TIED
        return prior._replace(slow_ratio=self.slow_ratio, noise_memory=memory)


@dataclass(frozen=True, eq=False)
class AboveBaseline:
    """A trace above its baseline."""

    values: Trace
    """0 where a frame is missing."""
    even: Data
    """With the frames' weights but for what `Estimates` adds."""
    frame_rate_hz: float
    joins: Sequence[int]

    def lowered(self, by: Trace) -> Self:
        return replace(self, values=(self.values - by) * (self.even.noise_weight > 0))

    @cached_property
    def brightness(self) -> Trace:
        """From earlier frames only, so that the noise's model is a proper one."""
        kept = math.exp(-1 / (BRIGHTNESS_S * self.frame_rate_hz))
        return np.maximum(decayed((1 - kept) * np.append(0, self.values[:-1]), kept), 0)

    def noise_weight(self, shot_noise: float) -> Trace:
        return self.even.noise_weight / (1 + shot_noise * self.brightness)

    def data(self, estimates: Estimates, initial_variance: float) -> Data:
        extra_drive = estimates.misfit * self.brightness**2
        extra_drive[list(self.joins)] += initial_variance
        if estimates.memory:
            self._allow_for_leftovers(estimates, extra_drive)
        return self.even._replace(
            trace=compressed(self.values, estimates.curvature),
            noise_weight=self.noise_weight(estimates.shot_noise),
            extra_drive=extra_drive,
        )

    def _allow_for_leftovers(self, estimates: Estimates, extra_drive: Trace) -> None:
        """A recording may start within a transient, which a short memory cannot follow."""
        gamma, memory = estimates.gamma, math.exp(-1 / estimates.memory)
        n_frames = math.ceil(min(5 * estimates.decay, len(extra_drive)))
        fading = max(1 - (memory / gamma) ** 2, 0) * gamma ** (2 * np.arange(n_frames))
        for start in (0, *self.joins):
            height = self.values[max(start - 2, 0) : start + 2].max()
            own = extra_drive[start : start + n_frames]
            own += max(height - 2, 0) ** 2 * fading[: len(own)]
