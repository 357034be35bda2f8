"""Warnings that a biologist can act on: each names what was seen, and what to check or set."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter
from scipy.stats import kurtosis

from fcam_engine.preparation.steps import Prepared
from fcam_engine.results import Diagnostics, Notice, Parameters
from fcam_engine.sampling.diagnostics import MAX_RHAT, MIN_ESS, WATCHED, is_settled
from fcam_engine.summaries.spikes import SpikeSummaries
from fcam_engine.units import Trace

DECAY_RANGE_S = (0.02, 5.0)
"""From faster than any calcium indicator to slower than the nuclear ones."""
DENSE_SHARE = 0.3
FEW_FRAMES = 500
STEP_FRAMES = 300


def about_trace(prepared: Prepared) -> Iterator[Notice]:
    trace = prepared.trace[~np.isnan(prepared.trace)]
    if _points_down(trace):
        yield Notice(
            "transients_point_down",
            "The trace's transients point down, and the model only finds upward ones. If the "
            "indicator dims when the cell fires, set preprocessing.invert to true. Otherwise "
            "look for motion, or for too much neuropil subtraction.",
        )
    if (frame := _lasting_step(prepared)) is not None:
        yield Notice(
            "baseline_step",
            f"The baseline steps near frame {frame}, which spoils the decay and the amplitudes. "
            "If recordings were joined there, name the first frame after the step in "
            "preprocessing.joins.",
        )
    n_at_top = np.count_nonzero(prepared.original == np.nanmax(prepared.original))
    if n_at_top >= 10 and trace.max() - np.median(trace) > 6:
        yield Notice(
            "clipped_trace",
            f"{n_at_top} frames have exactly the trace's highest value, as when the detector "
            "saturates. Spikes and amplitudes near the peaks are unreliable. Check the gain.",
        )
    if prepared.baseline is not None:
        high, low = prepared.baseline.max(), prepared.baseline.min()
        if low > 10 * prepared.units.noise and low < 0.6 * high:
            yield Notice(
                "strong_drift",
                f"The baseline changes by {1 - low / high:.0%} of its highest value. It was "
                "subtracted, but bleaching also shrinks the transients: to compare amplitudes "
                "across the recording, send dF/F.",
            )
    if trace.size < 0.9 * prepared.trace.size:
        yield Notice(
            "many_missing_frames",
            f"{1 - trace.size / prepared.trace.size:.0%} of the frames are missing. Firing rates "
            "in the gaps are inferred from the other frames, and few spikes can be called there. "
            "Compare groups by rate_hz, not by the called spikes.",
        )
    if trace.size < FEW_FRAMES:
        yield Notice(
            "short_recording",
            f"With {trace.size} frames the decay and the amplitudes are poorly known, and the "
            "result leans on the priors. Use a longer recording if there is one.",
        )


def about_chains(diagnostics: Diagnostics) -> Iterator[Notice]:
    unsettled = [
        f"{name} (R-hat {stats.rhat or 1:.2f}, effective sample size {stats.ess or 0:.0f})"
        for name in WATCHED
        if not is_settled((stats := diagnostics.parameters[name]).rhat, stats.ess)
    ]
    if unsettled:
        yield Notice(
            "not_converged",
            f"The chains have not converged for {', '.join(unsettled)}; they need R-hat <= "
            f"{MAX_RHAT} and a size of {MIN_ESS}. Another seed may give other spikes and rates. "
            "Leave mcmc.iterations out or raise it, and attend to any other warning: a trace "
            "that the model does not describe converges slowly.",
        )


def about_spikes(parameters: Parameters, spikes: SpikeSummaries) -> Iterator[Notice]:
    expected, decay_s = spikes.pps.sum(), parameters.decay_time_s.mean
    if spikes.pps.mean() > DENSE_SHARE:
        yield Notice(
            "spikes_on_most_frames",
            f"The fit puts a spike on {spikes.pps.mean():.0%} of the frames, so it cannot tell "
            "spikes from the baseline. Check that the trace is unsmoothed fluorescence from one "
            "cell. If the cell does fire this fast, use the activity, not the count of spikes.",
        )
    elif expected > 20 and spikes.n_called < 0.25 * expected:
        yield Notice(
            "weak_signal",
            f"Of about {expected:.0f} spikes that the fit expects, only {spikes.n_called} stand "
            "out enough to be called. The rest may as well be noise, and rate_hz includes them. "
            "Check that the region holds a cell, and read detected_rate_hz as a lower limit.",
        )
    if spikes.n_called and not DECAY_RANGE_S[0] <= decay_s <= DECAY_RANGE_S[1]:
        yield Notice(
            "implausible_decay",
            f"The transients decay in {decay_s:.3g} s, which fits no usual indicator. Check "
            "frame_rate_hz. A decay that is too long also comes from drift or steps (see "
            "preprocessing.baseline and preprocessing.joins), and one that is too short from "
            "single bright frames.",
        )


def about_remainder(
    parameters: Parameters, spikes: SpikeSummaries, residuals: Trace
) -> Iterator[Notice]:
    gamma, tau2 = parameters.gamma.mean, parameters.tau2.mean
    sigma2, from_spikes = parameters.sigma2.mean, np.var(lfilter([1], [1, -gamma], spikes.activity))
    if (gamma > 0.5 and sigma2 < 0.1 * tau2) or sigma2 + tau2 < 1e-5 * from_spikes:
        yield Notice(
            "denoised_trace",
            "The trace has next to no frame-to-frame noise, as if it had been smoothed, "
            "interpolated or denoised. The model needs the noise to tell what is a spike, so its "
            "probabilities may be far too sure. Send the unsmoothed trace (from CaImAn, C + "
            "YrA).",
        )
    elif gamma > 0.5 and tau2 / (1 - gamma**2) > max(2 * sigma2, from_spikes):
        yield Notice(
            "unexplained_fluctuations",
            "Most of the trace's rises and falls do not have the shape of spikes, a sharp rise "
            "and a slow decay, and were fitted as noise. The spikes found may be few and "
            "unreliable. Look for neuropil, motion or a slowly rising signal; a shorter "
            "preprocessing.baseline_window_s may help.",
        )
    if (correlation := _largest_autocorrelation(residuals)) > max(0.25, 5 / len(residuals) ** 0.5):
        yield Notice(
            "patterned_residuals",
            "What the model leaves unexplained is not random (autocorrelation "
            f"{correlation:.2f}), so the probabilities may be too sure. Look at the trace for a "
            "heartbeat, breathing, flicker or smoothing.",
        )
    bulk = np.clip(residuals, -4, 4)
    if len(bulk) >= FEW_FRAMES and (abs(_skewness(bulk)) > 0.5 or kurtosis(bulk) < -0.6):
        yield Notice(
            "unresolved_activity",
            "What the model leaves unexplained is lopsided or two-peaked, unlike noise. The cell "
            "may fire too often for its spikes to be told apart, and then the rates are too low. "
            "Look at the trace; a higher frame rate helps.",
        )
    if (n_drops := np.count_nonzero(residuals < -7)) > 0:
        yield Notice(
            "sudden_drops",
            f"The trace falls faster than calcium can at {n_drops} frames, and the recovery can "
            "pass for a spike. Look for motion or blanked frames, and send those as null. Where "
            "recordings were joined, name the frames in preprocessing.joins.",
        )


def about_sampler(sampler: str | None) -> Iterator[Notice]:
    if sampler == "published":
        yield Notice(
            "published_sampler",
            "The published scan reads the decay of a transient as further spikes, and its "
            "probabilities are not calibrated. Use it to compare with the paper, and the default "
            "sampler for new results.",
        )


def _points_down(trace: Trace) -> bool:
    """Calcium is skewed upwards, and rises faster than it falls."""
    trace = np.clip(
        trace, *np.quantile(trace, [0.001, 0.999])
    )  # a few blank frames are no transient
    margin = 4 * (15 / len(trace)) ** 0.5
    return _skewness(trace) < -max(0.3, margin) and _skewness(trace[3:] - trace[:-3]) < -max(
        0.05, margin / 3
    )


def _skewness(values: Trace) -> float:
    centred = values - values.mean()
    return float(np.mean(centred * centred * centred) / (centred.var() ** 1.5 + 1e-300))


def _lasting_step(prepared: Prepared) -> int | None:
    """The frame of a jump, away from the joins, after which the trace's floor is at a new level."""
    trace, span = prepared.original / prepared.units.noise, STEP_FRAMES
    jumps = np.nan_to_num(trace[2:] - trace[:-2])
    for join in prepared.joins:
        jumps[max(join - span, 0) : join + span] = 0
    for t in np.argsort(-np.abs(jumps), kind="stable")[:5] + 1:
        before, after = trace[max(t - span, 0) : t], trace[t : t + span]
        if min(np.isfinite(before).sum(), np.isfinite(after).sum()) < span / 2:
            continue
        lower, upper = (before, after) if jumps[t - 1] > 0 else (after, before)
        rise = np.nanquantile(upper, 0.02) - np.nanquantile(lower, 0.5)
        if rise > max(3, 0.6 * abs(jumps[t - 1])) and abs(jumps[t - 1]) > 8:
            return int(t)
    return None


def _largest_autocorrelation(residuals: Trace) -> float:
    lags = range(1, min(11, len(residuals) // 4))
    products = [abs(np.sum(residuals[lag:] * residuals[:-lag])) for lag in lags]
    return float(max(products, default=0.0) / (np.sum(residuals**2) + 1e-300))
