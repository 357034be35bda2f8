"""Priors that scale with the trace, and all priors in the units and form that the kernels take."""

import math

import numpy as np
from scipy.special import gammaincc

from fcam_engine.presets import filled, given
from fcam_engine.sampling.kernels.state import Prior
from fcam_engine.sampling.scale import NoiseScale
from fcam_engine.settings import Beta, BetaNegativeBinomial, Gamma, Normal, Priors
from fcam_engine.signals import Trace

DIRICHLET_PROCESS_TRUNCATION = 50
AMPLITUDE_SHAPE = 4.0
LEVEL_RATIO = 1 / 3


def resting_level(trace: Trace) -> float:
    """Low enough to lie on the baseline of a busy cell, and near that of a quiet one."""
    observed = trace[~np.isnan(trace)]
    return float(np.partition(observed, len(observed) // 4)[len(observed) // 4])


def scaled_priors(chosen: Priors, trace: Trace, scale: NoiseScale, frame_rate_hz: float) -> Priors:
    """Fill in the priors that are left, as for the paper's model. `trace` is in standard units."""
    s = scale.noise
    rest = resting_level(trace)
    # Faster imaging has more noise in each frame, and more frames to see a small spike by.
    smallest = min(1.0, math.sqrt(30 / frame_rate_hz))
    mean_amplitude = max(5 * smallest, _largest_rise(trace) / 3) * s
    mean_amplitude = max(mean_amplitude, 2 * (chosen.amplitude_floor or 0))
    weak_precision = Gamma.model_construct(shape=1.0, rate=0.01 * s**2)
    defaults = Priors.model_construct(
        amplitude=Gamma.model_construct(shape=8.0, rate=8.0 / mean_amplitude),
        amplitude_floor=0.0,
        noise_precision=weak_precision,
        calcium_precision=weak_precision,
        baseline=Normal.model_construct(mean=scale.centre + rest * s, variance=(10 * s) ** 2),
        initial_variance=(max(10.0, float(np.nanmax(trace)) - rest) * s) ** 2,
    )
    return filled(chosen, defaults)


def _largest_rise(trace: Trace) -> float:
    """From one frame to the next; the third largest, so that an artefact or two do not count."""
    return float(np.partition(np.nan_to_num(np.diff(trace)), -3)[-3])


def kernel_prior(priors: Priors, scale: NoiseScale) -> Prior:
    """Convert priors in which nothing is left out."""
    s = scale.noise
    shape, rate = _gamma(priors.amplitude, s)
    floor = _rounded(given(priors.amplitude_floor) / s)
    baseline = given(priors.baseline)
    return Prior(
        amplitude=(shape, rate),
        amplitude_floor=floor,
        amplitude_log_constant=_log_constant(shape, rate, floor),
        noise_precision=_gamma(priors.noise_precision, s**-2),
        calcium_precision=_gamma(priors.calcium_precision, s**-2),
        baseline=(round((baseline.mean - scale.centre) / s, 4), _rounded(baseline.variance / s**2)),
        initial_variance=_rounded(given(priors.initial_variance) / s**2),
        gamma=_beta(priors.gamma),
        p=_beta(priors.p),
        alpha=_gamma(priors.alpha),
        beta=_gamma(priors.beta),
        distributional_components=_components(priors.distributional_components),
        observational_components=_components(priors.observational_components),
        truncation=DIRICHLET_PROCESS_TRUNCATION if priors.mixture == "dirichlet_process" else 0,
    )


def with_amplitudes(prior: Prior, shape: float, mean: float, floor: float) -> Prior:
    return prior._replace(
        amplitude=(shape, shape / mean),
        amplitude_floor=floor,
        amplitude_log_constant=_log_constant(shape, shape / mean, floor),
    )


def _log_constant(shape: float, rate: float, floor: float) -> float:
    return shape * math.log(rate) - math.lgamma(shape) - math.log(gammaincc(shape, rate * floor))


def _rounded(value: float) -> float:
    """Drops the rounding errors of a change of units, which a chain would blow up."""
    return float(f"{value:.7g}")


def _gamma(prior: Gamma | None, unit: float = 1.0) -> tuple[float, float]:
    return float(given(prior).shape), _rounded(given(prior).rate * unit)


def _beta(prior: Beta | None) -> tuple[float, float]:
    return float(given(prior).a), float(given(prior).b)


def _components(prior: BetaNegativeBinomial | None) -> tuple[float, float, float]:
    return float(given(prior).a), float(given(prior).a_pi), float(given(prior).b_pi)
