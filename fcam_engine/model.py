"""The model that the chains sample: the user's priors, and what the pilot has settled."""

import math
from dataclasses import dataclass

import numpy as np

from fcam_engine.groups import Groups
from fcam_engine.preparation.beliefs import expected_kinetics
from fcam_engine.preparation.pilot import Pilot
from fcam_engine.preparation.steps import Prepared
from fcam_engine.presets import filled
from fcam_engine.sampling.kernel_data import kernel_data, period_frames
from fcam_engine.sampling.kernels.state import Data, Prior
from fcam_engine.sampling.priors import LEVEL_RATIO, kernel_prior, scaled_priors
from fcam_engine.sampling.start import Start
from fcam_engine.settings import Gamma, Priors, Settings

LOGIT_SLOW_SHARE = (-2.0, 1.0)
HELD_VARIANCE = 0.02**2
"""Of the log of what the pilot has found at its limit, or has fixed."""
PERSISTENCE = 3.0
"""In standard errors: how clearly neighbouring periods must fire alike for the firing states."""
PUBLISHED_START_GAMMA = 0.5
"""From a slow decay the published scan swings ever wider, into a spike on every frame."""


@dataclass(frozen=True, eq=False)
class Model:
    data: Data
    prior: Prior
    start: Start
    priors: Priors
    """In the user's units."""


def build_model(prepared: Prepared, groups: Groups, settings: Settings) -> Model:
    pilot, units = prepared.pilot, prepared.units
    rate, found = pilot.frame_rate_hz, pilot.point()
    chosen = _with_pilots_priors(settings.priors, pilot, units.noise)
    priors = scaled_priors(chosen, prepared.trace, units, rate)
    prior = kernel_prior(priors, units)
    data = kernel_data(prepared.trace, period_frames(rate), groups)
    level = float(pilot.baseline.values.mean())
    dynamics = found.dynamics._replace(baseline=found.dynamics.baseline + level)
    frames = np.flatnonzero(found.label)
    if pilot.extended:
        data = data._replace(
            noise_weight=found.data.noise_weight, extra_drive=found.data.extra_drive
        )
        prior = _extended(pilot.estimates.in_prior(prior), pilot, settings)
        if _fires_in_runs(found.label > 0, data):
            prior = prior._replace(level_ratio=LEVEL_RATIO)
    else:
        data.extra_drive[list(pilot.heights.joins)] = prior.initial_variance
    if settings.mcmc.sampler == "published":
        dynamics = dynamics._replace(gamma=min(dynamics.gamma, PUBLISHED_START_GAMMA))
    return Model(data, prior, Start(dynamics, frames, pilot.amplitudes[frames]), priors)


def _with_pilots_priors(chosen: Priors, pilot: Pilot, noise: float) -> Priors:
    if not pilot.extended:
        return chosen
    found: dict[str, object] = {}
    if chosen.amplitude is None:
        shape, rate = pilot.prior.amplitude
        mean = max(shape / rate * noise, 2 * (chosen.amplitude_floor or 0))
        found["amplitude"] = Gamma.model_construct(shape=shape, rate=shape / mean)
        found["amplitude_floor"] = pilot.prior.amplitude_floor * noise
    if pilot.smoothed:
        shape, variance = 1000.0 * len(pilot.state.label), pilot.estimates.sigma2 * noise**2
        shape = min(shape, 1e9)
        found["noise_precision"] = Gamma.model_construct(shape=shape, rate=shape * variance)
    return filled(chosen, Priors().model_copy(update=found))


def _extended(prior: Prior, pilot: Pilot, settings: Settings) -> Prior:
    (kinetics, spread), rise = expected_kinetics(settings), pilot.estimates.rise
    frames = min(max(kinetics.decay_s * pilot.frame_rate_hz, 0.2), 1e6)
    log_rise = prior.log_rise
    if belief := pilot.beliefs.get("rise"):
        at_limit = rise > 0.8 * belief.highest
        log_rise = (
            (math.log(rise), HELD_VARIANCE) if at_limit else (math.log(belief.centre), spread**2)
        )
    return prior._replace(
        logit_gamma=(-math.log(math.expm1(1 / frames)), spread**2),
        log_rise=log_rise,
        logit_slow_share=LOGIT_SLOW_SHARE,
    )


def _fires_in_runs(fired: np.typing.NDArray[np.bool_], data: Data) -> bool:
    """Whether one period's excess of spikes over its groups' rates foretells the next one's."""
    seen = data.noise_weight > 0
    rates = np.bincount(data.group, fired & seen) / np.maximum(np.bincount(data.group, seen), 1)
    _, firsts = np.unique(data.stretches["period"], return_index=True)
    starts = np.append(0, data.stretches["stop"])[firsts]
    excess = np.add.reduceat((fired - rates[data.group]) * seen, starts)
    products = excess[1:] * excess[:-1]
    return bool(products.sum() > PERSISTENCE * np.sqrt(products @ products))
