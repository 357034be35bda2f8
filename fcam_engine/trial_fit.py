"""A tiny fit that reaches every entry point, so that none is left to compile during a real one."""

from typing import Literal

import numpy as np

from fcam_engine.analysis import analyse
from fcam_engine.groups import Groups
from fcam_engine.presets import with_preset
from fcam_engine.settings import Mcmc, Settings


def fit_a_tiny_trace(sampler: Literal["exact", "published"]) -> None:
    frames = np.arange(300)
    trace = 20 * 0.9 ** (frames % 100) + np.random.default_rng(0).normal(size=len(frames))
    settings = with_preset(Settings(mcmc=Mcmc(sampler=sampler, chains=1, iterations=40)))
    analyse(trace, None, 30.0, 0.0, Groups.single(len(trace)), settings, lambda _: None, lambda: 1)
