"""The slow baseline: first a rough one under the transients, then one fitted through the model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fcam_engine.preparation.pilot import Pilot
from fcam_engine.preparation.smoother import Smoother
from fcam_engine.sampling.fitted_calcium import whitened
from fcam_engine.settings import Preprocessing
from fcam_engine.units import Trace

SHORTEST_WINDOW_S = 12.0
SHORTEST_WINDOW_FRAMES = 100
GAMMA_NUDGE = 1e-6
BINS_A_WINDOW = 24
COST_OF_FREEDOM = 2.5
EVIDENCE_TO_REMOVE = 20.0
"""The fall in chi-squared, beyond the cost of its freedom, at which `auto` removes a baseline."""


@dataclass(frozen=True, eq=False)
class Baseline:
    values: Trace
    window: float
    """In frames. Infinite for a baseline that is level between the joins."""


class BaselineFinder:
    def __init__(
        self, n_frames: int, frame_rate_hz: float, options: Preprocessing, joins: Sequence[int]
    ) -> None:
        self.mode = options.baseline
        self.chosen = (
            None if options.baseline_window_s is None else options.baseline_window_s * frame_rate_hz
        )
        self.shortest = self.chosen or max(
            SHORTEST_WINDOW_S * frame_rate_hz, SHORTEST_WINDOW_FRAMES
        )
        self.n_frames = n_frames
        self.smoother = Smoother(n_frames, joins, max(1, round(self.shortest / BINS_A_WINDOW)))

    def rough(self, trace: Trace) -> Baseline:
        """Smooth again and again, with less weight on what stands above the last curve."""
        window = math.inf if self.mode == "none" else 2 * self.shortest
        values, weights = self.smoother.binned(np.nan_to_num(trace), 1.0 - np.isnan(trace))
        curve = self.smoother.smooth(values, weights, window)
        for height in np.geomspace(max(2.0, float(np.std(values - curve))), 1.0, 8):
            above = np.maximum(values - curve, 0) / height
            curve = self.smoother.smooth(values, weights / (1 + above**2), window)
        return Baseline(self.smoother.on_frames(curve), window)

    def refined(self, flattened: Trace, removed: Baseline, pilot: Pilot) -> Baseline:
        """Correct a baseline by what the pilot's filter finds left in the trace without it.

        A slow offset shows in the innovations in proportion to those of a constant 1. Frames just
        after a spike say little, since its amplitude is free, and are weighted accordingly. Under
        sustained firing a high baseline passes for a fast decay, so gamma is corrected alongside.
        """
        data, state = pilot.data(flattened), pilot.state(len(flattened))
        errors, precisions = whitened(data, pilot.prior, state)
        of_one, _ = whitened(data._replace(trace=np.ones(len(flattened))), pilot.prior, state)
        state.scalars.gamma -= GAMMA_NUDGE
        of_gamma = (errors - whitened(data, pilot.prior, state)[0]) / GAMMA_NUDGE

        # Both series are binned as offsets of the baseline. `within` is what binning leaves out.
        series = np.stack([errors, of_gamma])
        binned = [
            self.smoother.binned(precisions * of_one * x, precisions * of_one**2) for x in series
        ]
        offsets, weights = np.stack([means for means, _ in binned]), binned[0][1]
        within = _products(series, precisions) - _products(offsets, weights)
        offsets[0] += np.interp(self.smoother.centres, np.arange(self.n_frames), removed.values)
        room = (1 - pilot.dynamics.gamma) / 2  # as far as a linear correction can be trusted

        def fit(window: float) -> tuple[float, float, Trace]:
            curves = np.stack([self.smoother.smooth(x, weights, window) for x in offsets])
            squares = within + _products(offsets - curves, weights)
            step = np.clip(-squares[0, 1] / (squares[1, 1] + 1e-9), -room, room)
            cost = squares[0, 0] + step * (2 * squares[0, 1] + step * squares[1, 1])
            cost += COST_OF_FREEDOM * self.smoother.degrees_of_freedom(window)
            bonus = EVIDENCE_TO_REMOVE if math.isinf(window) else 0.0
            return cost - bonus, window, curves[0] + step * curves[1]

        _, window, curve = min(map(fit, self._windows()), key=lambda found: found[0])
        return Baseline(self.smoother.on_frames(curve), window)

    def _windows(self) -> list[float]:
        if self.mode == "none":
            return [math.inf]
        if self.chosen:
            return [self.chosen]
        longer = [self.shortest * 2**k for k in range(1, 7)]
        windows = [self.shortest, *(window for window in longer if window < 4 * self.n_frames)]
        return [*windows, math.inf] if self.mode == "auto" else windows


def _products(rows: Trace, weights: Trace) -> Trace:
    """The weighted inner product of each row with each."""
    return np.asarray(np.einsum("it,jt->ij", rows * weights, rows))
