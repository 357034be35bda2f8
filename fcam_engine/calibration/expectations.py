"""What the pilot expects of a trace before it looks, and what it then keeps of the richer model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from fcam_engine.calibration.estimates import Estimates
from fcam_engine.calibration.estimation import ParameterPrior
from fcam_engine.cell import Calibration
from fcam_engine.indicators import RISE_AND_DECAY_S
from fcam_engine.settings import Kinetics, Settings
from fcam_engine.signals import Trace

USUAL = Kinetics(rise_s=0.02, decay_s=0.5)
LONGEST_RISE_S = 0.09
"""Without a limit, the gradual start of bursts would pass for a slow rise."""
AT_LIMIT = 0.8
LONGEST_MEMORY_S = 1.0
"""Slower fluctuations are baseline, or dense firing."""
MOST_MISFIT = 0.06
"""A second. With more, a whole burst could pass for a fluctuation."""
SHORTEST_RISE = 0.3
"""In frames. One frame after a shorter one, under 4% of it is left."""
EVIDENCE = 3.0
"""In standard errors."""
LEAST = {"slow_share": 0.02, "shot_noise": 0.003, "misfit": 0.0, "curvature": 3e-4}
BETWEEN_SESSIONS, LEARNT_SPREAD = 0.1, 0.2
"""How far one cell's log kinetics may change, and its other estimates, in steps."""
OTHER_KIND = 4.0
"""The ratio of noises beyond which two traces are not in the same units."""
FIRST = {"slow_share": 0.4, "shot_noise": 0.4, "misfit": 0.3}


@dataclass(frozen=True)
class Expectations:
    """In frames and noise levels. Spreads are standard deviations of logs."""

    decay: float
    decay_spread: float
    rise: float
    rise_spread: float
    longest_rise: float
    learnt: Mapping[str, float] = field(default_factory=dict)
    """The estimates that an earlier fit of this very cell has found to be above 0."""
    amplitudes: tuple[float, float] | None = None
    """Its floor, and the mean of its prior."""

    @classmethod
    def of(cls, settings: Settings, earlier: Calibration | None, rate: float, noise: float) -> Self:
        if earlier:
            return cls._from_calibration(earlier, rate, noise)
        kinetics, spread = (settings.indicator, 0.25) if settings.indicator else (USUAL, 1.0)
        if isinstance(kinetics, str):
            rise_s, decay_s = RISE_AND_DECAY_S[kinetics]
            kinetics, spread = Kinetics(rise_s=rise_s, decay_s=decay_s), 0.5
        rise = max(kinetics.rise_s * rate, 0.1)
        longest = max(LONGEST_RISE_S * rate, 2 * rise, SHORTEST_RISE)
        return cls(kinetics.decay_s * rate, spread, rise, spread, longest)

    @classmethod
    def _from_calibration(cls, earlier: Calibration, rate: float, noise: float) -> Self:
        decay, rise, model = earlier.decay_time_s, earlier.rise_time_s, earlier.model
        rise_frames = min(max(rise.mean * rate, 0.1), 1e4)
        expected = cls(
            min(max(decay.mean * rate, 0.2), 1e5),
            min(math.hypot(decay.spread, BETWEEN_SESSIONS), 1.0),
            rise_frames,
            min(
                math.hypot((rise.upper - rise.lower) * rate / rise_frames / 4, BETWEEN_SESSIONS),
                1.0,
            ),
            max(LONGEST_RISE_S * rate, rise_frames, SHORTEST_RISE),
        )
        if earlier.source == "population":
            return expected
        learnt = {
            "decay": expected.decay,
            "rise": rise_frames * (rise_frames > SHORTEST_RISE),
            "slow_share": model.slow_share,
            "slow_ratio": model.slow_ratio * bool(model.slow_share),
            "curvature": model.compression * noise,
            "memory": model.memory_s * rate,
            "shot_noise": min(model.shot_noise * noise, 100),
            "misfit": model.misfit / rate,
        }
        floor, mean = (min(x / noise, 1e4) for x in (model.amplitude_floor, model.amplitude_mean))
        return replace(
            expected,
            learnt={name: value for name, value in learnt.items() if value},
            amplitudes=(floor, mean) if floor else None,
        )


def with_slower_rise(
    expected: Expectations, found: Estimates, jumps: Trace, frame_rate_hz: float
) -> Expectations | None:
    """To try again with, if the rise was stopped by its limit and the rest fits well.

    What is missing of the rise then shows in how each jump is followed by others.
    """
    stopped = found.rise > AT_LIMIT * expected.longest_rise and jumps.any()
    if not stopped or expected.learnt or found.misfit * frame_rate_hz > MOST_MISFIT / 2:
        return None
    centred = jumps - jumps.mean()
    lags = range(1, min(math.ceil(found.decay / 2), len(jumps) // 10))
    followed = sum(centred[lag:] @ centred[:-lag] for lag in lags) / (centred @ centred)
    rise = float(found.rise + max(followed, found.rise / 3))
    starts = {"decay": found.decay, "rise": rise}
    return replace(
        expected,
        decay=found.decay,
        rise=rise,
        rise_spread=1.0,
        longest_rise=4 * rise,
        learnt=starts,
    )


def why_unsuitable(earlier: Calibration, noise: float) -> str | None:
    """For the user, if a calibration cannot be of a trace with this noise."""
    if earlier.unit_amplitude is None:
        return "The calibration is from a trace without transients, so it was not used."
    if earlier.source != "population" and not 1 / OTHER_KIND < noise / earlier.noise < OTHER_KIND:
        return (
            f"The trace's noise is {noise:.3g} and the calibration's {earlier.noise:.3g}, as if "
            "one were raw fluorescence and the other dF/F or percent. It was not used."
        )
    return None


def first_priors(
    settings: Settings, expected: Expectations, frame_rate_hz: float
) -> dict[str, ParameterPrior]:
    """One for each estimate that the settings leave free."""
    options = settings.preprocessing
    free = {
        "baseline": ParameterPrior(0, 10, stride=3.0, lowest=-math.inf),
        "scale": ParameterPrior(1, 1, lowest=0.7, highest=1.4),
        "decay": ParameterPrior(expected.decay, expected.decay_spread, lowest=0.1, highest=1e5),
        "sigma2": ParameterPrior(1, 1, lowest=1e-4),
        "tau2": ParameterPrior(0.3 / frame_rate_hz, 2, lowest=1e-5),
    }
    if options.compression == "auto" and options.compression_scale is None:
        free["curvature"] = ParameterPrior(0, 2, stride=0.01, highest=0.1)
    if settings.priors.model != "paper":
        memory, misfit = max(LONGEST_MEMORY_S * frame_rate_hz, 1.0), MOST_MISFIT / frame_rate_hz
        free |= {
            "rise": ParameterPrior(
                expected.rise, expected.rise_spread, lowest=0.1, highest=expected.longest_rise
            ),
            "slow_share": ParameterPrior(0, 1, stride=0.1, highest=0.6),
            "slow_ratio": ParameterPrior(5, 0.4, lowest=2.5, highest=12),
            "memory": ParameterPrior(0.3 * memory, 1, lowest=0.3, highest=memory),
            "shot_noise": ParameterPrior(0, 2, stride=0.05),
            "misfit": ParameterPrior(0, 4, stride=misfit / 3, highest=misfit),
        }
    for name in (expected.learnt.keys() & free.keys()) - {"decay", "rise"}:
        prior = free[name]
        # A whole number would make Numba compile the kernels again.
        centre = float(min(max(expected.learnt[name], prior.lowest), prior.highest))
        free[name] = replace(prior, centre=centre, spread=LEARNT_SPREAD)
    return free


def first_estimates(
    free: Mapping[str, ParameterPrior], decay: float, curvature: float
) -> Estimates:
    first = {name: free[name].centre for name in ("tau2", "rise", "memory") if name in free}
    first |= {name: free[name].moved(0, FIRST[name]) for name in FIRST if name in free}
    if "rise" in first:
        first["rise"] = max(min(first["rise"], decay / 2), SHORTEST_RISE)
    return Estimates(decay=decay, curvature=curvature, **first)


def unsupported(
    estimates: Estimates, free: Mapping[str, ParameterPrior], errors: Mapping[str, float]
) -> list[str]:
    """The estimates that the trace does not tell from their values in the paper's model."""
    names = [
        name
        for name, least in LEAST.items()
        if name in free
        and getattr(estimates, name) <= max(least, free[name].moved(0, EVIDENCE * errors[name]))
    ]
    if "rise" in free and (estimates.rise <= SHORTEST_RISE or errors["rise"] > 1 / EVIDENCE):
        names.append("rise")
    # A misfit of the same memory would bend the decay to itself.
    if "memory" in free and "misfit" in names and estimates.decay <= free["memory"].highest:
        apart = math.log(estimates.decay / estimates.memory)
        names += ["memory"] * (apart < EVIDENCE * errors["memory"])
    return names
