"""What a fit has learnt of its cell, as a calibration for other fits."""

from fcam_engine.cell import Calibration, Estimate, TraceModel
from fcam_engine.results import Interval, Parameters
from fcam_engine.summaries.outcome import Outcome
from fcam_engine.validation import LARGEST_VALUE


def calibration_of(outcome: Outcome, parameters: Parameters) -> Calibration:
    calibrated, prior = outcome.calibrated, outcome.posterior.model.prior
    yardstick, estimates = outcome.counts.yardstick, calibrated.found.estimates
    noise, rate = calibrated.scale.noise, calibrated.frame_rate_hz
    shape, amplitude_rate = prior.amplitude
    return Calibration(
        source=yardstick.source,
        counts="resolved" if yardstick.resolved else "relative",
        cell_type=calibrated.cell_type,
        frame_rate_hz=rate,
        noise=calibrated.noise,
        unit_amplitude=_estimate(parameters.unit_amplitude) if parameters.unit_amplitude else None,
        curvature=yardstick.curvature.times(1 / noise),
        decay_time_s=_estimate(parameters.decay_time_s),
        rise_time_s=_estimate(parameters.rise_time_s or Interval(0.0, 0.0, 0.0)),
        model=TraceModel(
            resolution=calibrated.found.resolution * noise,
            amplitude_floor=min(prior.amplitude_floor * noise, LARGEST_VALUE),
            amplitude_mean=min(shape / amplitude_rate * noise, LARGEST_VALUE),
            slow_share=parameters.slow_share.mean if parameters.slow_share else 0.0,
            slow_ratio=estimates.slow_ratio,
            compression=estimates.curvature / noise,
            memory_s=estimates.memory / rate,
            shot_noise=estimates.shot_noise / noise,
            misfit=estimates.misfit * rate,
        ),
    )


def _estimate(found: Interval) -> Estimate:
    """The mean of lopsided draws can lie outside their interval."""
    mean = found.mean
    return Estimate(mean=mean, lower=min(found.lower, mean), upper=max(found.upper, mean))
