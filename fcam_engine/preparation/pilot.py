"""A short run that finds where the spikes are, so that they can be kept out of the other steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcam_engine.presets import with_preset
from fcam_engine.sampling.chain import Chain
from fcam_engine.sampling.kernel_data import kernel_data
from fcam_engine.sampling.kernels.iteration import EXACT
from fcam_engine.sampling.kernels.state import Data, Dynamics, Prior, State, new_state
from fcam_engine.sampling.priors import kernel_prior, scaled_priors
from fcam_engine.sampling.start import Start
from fcam_engine.settings import Settings
from fcam_engine.units import Trace, Units

KEPT = range(14, 24)
LIKELY = 0.3


@dataclass(frozen=True, eq=False)
class Pilot:
    """The model with a free jump at each likely spike, in which amplitudes cannot be biased."""

    jumps: NDArray[np.int64]
    baseline: float
    dynamics: Dynamics
    prior: Prior

    def data(self, trace: Trace) -> Data:
        # Frame 0 is free in any case. Flagging it spares the lag products, which go unused.
        return kernel_data(trace, restarts=np.append(self.jumps, 0))

    def state(self, n_frames: int) -> State:
        state = new_state(n_frames, 1)
        state.scalars.gamma, state.scalars.sigma2, state.scalars.tau2 = self.dynamics
        return state


def run_pilot(
    trace: Trace, frame_rate_hz: float, joins: Sequence[int], report: Callable[[], None]
) -> Pilot:
    """Its seed and priors are fixed, so that every fit of a trace sees the same prepared trace."""
    units = Units(0.0, 1.0)
    prior = kernel_prior(
        scaled_priors(with_preset(Settings()).priors, trace, units, frame_rate_hz), units
    )
    chain = Chain(
        EXACT, Start(), kernel_data(trace, restarts=joins), prior, np.random.default_rng(0)
    )
    chain.plan(KEPT, len(KEPT), len(KEPT) * len(trace))
    while not chain.finished:
        chain.run_chunk()
        report()
    draws = chain.kept_draws(1)
    likely = np.flatnonzero(np.bincount(draws.frames) >= LIKELY * len(draws))
    dynamics = Dynamics(*(float(draws.scalars[name].mean()) for name in Dynamics._fields))
    jumps = np.union1d(likely, np.array(joins, dtype=np.int64))
    return Pilot(jumps, float(draws.scalars["baseline"].mean()), dynamics, prior)
