"""Undoing an indicator's supralinear response.

With many indicators a burst is brighter than the sum of its spikes, is noisier, and decays faster
at first, so that a linear model reads its tail as more spikes. Above a knee we take the height y to
be c + c^2 / scale, and fit c. The scale is chosen by likelihood, Jacobian included, as in Box and
Cox (1964).
"""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from fcam_engine.preparation.pilot import Pilot
from fcam_engine.sampling.kernels.first_guess import likelihood_of
from fcam_engine.sampling.kernels.state import RUN, Dynamics
from fcam_engine.units import Trace

KNEE = 4.0
"""In noise levels above the baseline. Below it nothing changes, so the noise stays symmetric."""
SCALES = (240.0, 120.0, 60.0, 30.0)
"""Stronger compression than the last steadies the noise further, but hides spikes within bursts."""
EVIDENCE_TO_COMPRESS = 4.0
EVIDENCE_A_FRAME = 0.002
"""Asked in addition for each frame above the knee, where the pilot's own slips add up."""
FREE_VARIANCE = 1e8
BLOCK_FRAMES = 250
MAX_BLOCKS = 32


def compressed(height: Trace, scale: float) -> Trace:
    above = np.maximum(height - KNEE, 0)
    return np.where(above > 0, KNEE + scale / 2 * (np.sqrt(1 + 4 * above / scale) - 1), height)


def choose_scale(height: Trace, pilot: Pilot) -> float | None:
    """The likeliest scale, or None unless it is clearly likelier than a linear response."""
    height, pilot = _tallest_blocks(height, pilot)
    decaying = np.delete(height, pilot.jumps)
    above = decaying[decaying > KNEE] - KNEE
    if above.size < 10:
        return None
    gamma, sigma2, tau2 = pilot.dynamics
    point = np.array([math.log(gamma / (1 - gamma)), math.log(tau2 / sigma2)])
    linear, point = _best_fit(height, pilot, point)
    best, highest = None, linear
    for scale in SCALES:
        fit, point = _best_fit(compressed(height, scale), pilot, point)
        fit -= 0.5 * np.log1p(4 * above / scale).sum()
        if fit < highest:
            break
        best, highest = scale, fit
    return best if highest > linear + EVIDENCE_TO_COMPRESS + EVIDENCE_A_FRAME * above.size else None


def _tallest_blocks(height: Trace, pilot: Pilot) -> tuple[Trace, Pilot]:
    """The evidence lies in the large transients, so a long trace is cut down to them."""
    starts = np.arange(0, len(height), BLOCK_FRAMES)
    tallest = np.argsort(-np.add.reduceat(np.fmax(height - KNEE, 0), starts), kind="stable")
    frames = np.flatnonzero(np.isin(np.arange(len(height)) // BLOCK_FRAMES, tallest[:MAX_BLOCKS]))
    jumps = np.isin(frames, pilot.jumps) | (np.diff(frames, prepend=-2) > 1)
    return height[frames], replace(pilot, jumps=np.flatnonzero(jumps))


def _best_fit(trace: Trace, pilot: Pilot, start: Trace) -> tuple[float, Trace]:
    """The highest log likelihood over (logit gamma, log(tau2 / sigma2)), and where it is."""
    data, state, gains = pilot.data(trace), pilot.state(len(trace)), np.empty(len(trace), RUN)
    n_free = np.count_nonzero(data.flags == 0)

    def loss(point: Trace) -> float:
        odds, ratio = np.exp(np.clip(point, -12, 12))
        dynamics = Dynamics(odds / (1 + odds), 1 / (1 + ratio), ratio / (1 + ratio))
        fit = likelihood_of(dynamics, FREE_VARIANCE, data, state, gains)
        squares = max(fit.squares - fit.slope**2 / fit.precision, 1e-9)
        return 0.5 * (fit.log_determinant + n_free * math.log(squares))

    simplex = start + np.array([[0, 0], [0.1, 0], [0, -0.3]])
    options = {"initial_simplex": simplex, "xatol": 1.0, "fatol": 0.1, "maxfev": 50}
    found = minimize(loss, start, method="Nelder-Mead", options=options)
    return -found.fun, found.x
