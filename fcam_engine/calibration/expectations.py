"""What the pilot expects of a trace before it looks, and what it then keeps of the richer model."""

import math
from collections.abc import Mapping

from fcam_engine.calibration.estimates import Estimates
from fcam_engine.calibration.estimation import ParameterPrior
from fcam_engine.indicators import RISE_AND_DECAY_S
from fcam_engine.settings import Kinetics, Settings

USUAL = Kinetics(rise_s=0.02, decay_s=0.5)
LONGEST_RISE_S = 0.09
"""Without a limit, the gradual start of bursts would pass for a slow rise."""
LONGEST_MEMORY_S = 1.0
"""Slower fluctuations are baseline, or dense firing."""
MOST_MISFIT = 0.06
"""A second. With more, a whole burst could pass for a fluctuation."""
SHORTEST_RISE = 0.3
"""In frames. One frame after a shorter one, under 4% of it is left."""
EVIDENCE = 3.0
"""In standard errors."""
LEAST = {"slow_share": 0.02, "shot_noise": 0.003, "misfit": 0.0, "curvature": 3e-4}
FIRST = {"slow_share": 0.4, "shot_noise": 0.4, "misfit": 0.3}


def expected_kinetics(settings: Settings) -> tuple[Kinetics, float]:
    """And how far off they may be, as the standard deviation of their logs."""
    if isinstance(settings.indicator, str):
        rise_s, decay_s = RISE_AND_DECAY_S[settings.indicator]
        return Kinetics(rise_s=rise_s, decay_s=decay_s), 0.5
    return (settings.indicator, 0.25) if settings.indicator else (USUAL, 1.0)


def first_priors(settings: Settings, frame_rate_hz: float) -> dict[str, ParameterPrior]:
    """One for each estimate that the settings leave free."""
    (kinetics, spread), options = expected_kinetics(settings), settings.preprocessing
    free = {
        "baseline": ParameterPrior(0, 10, stride=3.0, lowest=-math.inf),
        "scale": ParameterPrior(1, 1, lowest=0.7, highest=1.4),
        "decay": ParameterPrior(kinetics.decay_s * frame_rate_hz, spread, lowest=0.1, highest=1e5),
        "sigma2": ParameterPrior(1, 1, lowest=1e-4),
        "tau2": ParameterPrior(0.3 / frame_rate_hz, 2, lowest=1e-5),
    }
    if options.compression == "auto" and options.compression_scale is None:
        free["curvature"] = ParameterPrior(0, 2, stride=0.01, highest=0.1)
    if settings.priors.model == "paper":
        return free
    rise = max(kinetics.rise_s * frame_rate_hz, 0.1)
    longest_rise = max(LONGEST_RISE_S * frame_rate_hz, 2 * rise, SHORTEST_RISE)
    longest_memory = max(LONGEST_MEMORY_S * frame_rate_hz, 1.0)
    return free | {
        "rise": ParameterPrior(rise, spread, lowest=0.1, highest=longest_rise),
        "slow_share": ParameterPrior(0, 1, stride=0.1, highest=0.6),
        "slow_ratio": ParameterPrior(5, 0.4, lowest=2.5, highest=12),
        "memory": ParameterPrior(0.3 * longest_memory, 1, lowest=0.3, highest=longest_memory),
        "shot_noise": ParameterPrior(0, 2, stride=0.05),
        "misfit": ParameterPrior(
            0, 4, stride=0.02 / frame_rate_hz, highest=MOST_MISFIT / frame_rate_hz
        ),
    }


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
