"""A fit from start to end: prepare the trace, sample, summarise."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fcam_engine.groups import Groups
from fcam_engine.posterior import Fit, Frames
from fcam_engine.preparation.steps import prepare
from fcam_engine.presets import USUAL_SHARE, given
from fcam_engine.results import Clusters, Interval, Parameters, Progress, Summary, Timing
from fcam_engine.sampling.diagnostics import diagnose
from fcam_engine.sampling.fitted_calcium import mean_calcium, residuals
from fcam_engine.sampling.kernel_data import kernel_data
from fcam_engine.sampling.kernels.state import Records
from fcam_engine.sampling.priors import kernel_prior, scaled_priors
from fcam_engine.sampling.run import sample
from fcam_engine.settings import Settings
from fcam_engine.summaries import warnings
from fcam_engine.summaries.clusters import cluster_groups
from fcam_engine.summaries.counting import count
from fcam_engine.summaries.spikes import summarise_spikes
from fcam_engine.units import Trace, Units
from fcam_engine.version import __version__

SAMPLING_SHARE = 0.97


def analyse(
    trace: Trace,
    neuropil: Trace | None,
    frame_rate_hz: float,
    start_s: float,
    groups: Groups,
    settings: Settings,
    progress: Callable[[Progress], None],
    threads: Callable[[], int],
) -> Fit:
    """The input has been checked, and the preset filled in."""

    def report(fraction: float = 0.0) -> None:
        progress(Progress("sampling", SAMPLING_SHARE * fraction))

    if settings.preprocessing.neuropil_coefficient == "auto":
        options = settings.preprocessing.model_copy(update={"neuropil_coefficient": USUAL_SHARE})
        settings = settings.model_copy(update={"preprocessing": options})
    prepared = prepare(trace, neuropil, frame_rate_hz, settings.preprocessing, report)
    units = prepared.units
    priors = scaled_priors(settings.priors, prepared.trace, units, frame_rate_hz)
    prior = kernel_prior(priors, units)
    data = kernel_data(prepared.trace, groups, prepared.joins, units.noise)
    drawn = sample(data, prior, settings.mcmc, report, threads)

    progress(Progress("summarising", SAMPLING_SHARE))
    rng = np.random.default_rng(settings.mcmc.seed)
    calcium = mean_calcium(drawn.draws, data, prior, rng)
    unexplained = residuals(drawn.draws, data, prior)
    progress(Progress("summarising", SAMPLING_SHARE))
    scalars = _in_user_units(drawn.scalars, units)
    draws = replace(drawn.draws, amplitudes=drawn.draws.amplitudes * np.float32(units.noise))
    spikes = summarise_spikes(draws, groups, frame_rate_hz, settings.fdr, rng)
    parameters, diagnostics = _parameters(scalars, frame_rate_hz), diagnose(scalars)
    counted = count(draws, spikes, groups, ~np.isnan(prepared.trace), frame_rate_hz)
    parameters = replace(parameters, rise_time_s=Interval(0, 0, 0), unit_amplitude=counted.unit)
    not_converged = list(warnings.about_chains(diagnostics))
    summary = Summary(
        n_frames=len(trace),
        n_missing=int(np.isnan(prepared.trace).sum()),
        frame_rate_hz=frame_rate_hz,
        start_s=start_s,
        n_spikes=spikes.n_called,
        fdr=settings.fdr,
        pps_threshold=spikes.threshold,
        converged=not not_converged,
        parameters=parameters,
        preprocessing=prepared.steps,
        warnings=[
            *warnings.about_trace(prepared),
            *warnings.about_spikes(parameters, spikes),
            *warnings.about_remainder(parameters, spikes, unexplained),
            *not_converged,
            *warnings.about_sampler(settings.mcmc.sampler),
        ],
        settings=settings.model_copy(update={"priors": priors, "mcmc": drawn.mcmc}),
        engine_version=__version__,
        timing=Timing(drawn.seconds, given(drawn.mcmc.iterations) * given(drawn.mcmc.chains)),
        n_action_potentials=counted.total,
        counts="resolved" if spikes.n_called >= 10 else "relative",
    )
    by_frame = (
        prepared.fitted,
        units.from_standard(calcium),
        spikes.pps,
        spikes.activity,
        counted.spike_rate_hz,
    )
    return Fit(
        summary=summary,
        rates=counted.rates,
        clusters=Clusters(cluster_groups(draws, groups.labels), spikes.amplitudes),
        diagnostics=diagnostics,
        groups=groups,
        frames=Frames(*(values.astype(np.float32) for values in by_frame)),
        candidates=spikes.candidates,
        rate_draws=spikes.rate_draws.astype(np.float32),
        listing=counted.listing,
        count_draws=counted.draws,
    )


def _in_user_units(scalars: Records, units: Units) -> Records:
    scalars = scalars.copy()
    scalars["baseline"] = units.from_standard(scalars["baseline"])
    scalars["sigma2"] *= units.noise**2
    scalars["tau2"] *= units.noise**2
    return scalars


def _parameters(scalars: Records, frame_rate_hz: float) -> Parameters:
    return Parameters(
        gamma=Interval.of(scalars["gamma"]),
        decay_time_s=Interval.of(-1 / (frame_rate_hz * np.log(scalars["gamma"]))),
        baseline=Interval.of(scalars["baseline"]),
        sigma2=Interval.of(scalars["sigma2"]),
        tau2=Interval.of(scalars["tau2"]),
    )
