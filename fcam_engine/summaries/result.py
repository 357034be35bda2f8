"""From a finished run to the result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fcam_engine.calibration.calibrate import CalibratedTrace
from fcam_engine.counting.answers import summarise_counts
from fcam_engine.counting.counts import Counts
from fcam_engine.posterior import Fit, Frames
from fcam_engine.presets import given
from fcam_engine.responses.comparison import compared_by_runs
from fcam_engine.results import Clusters, FiringRates, Notice, Step, Summary, Timing
from fcam_engine.sampling.posterior import Posterior
from fcam_engine.settings import Settings
from fcam_engine.summaries.clusters import cluster_groups
from fcam_engine.summaries.convergence import precision_of
from fcam_engine.summaries.outcome import Outcome
from fcam_engine.summaries.parameters import describe_parameters, diagnose, parameter_chains
from fcam_engine.summaries.spikes import summarise_spikes
from fcam_engine.summaries.warnings import warnings_about
from fcam_engine.version import __version__

DISCOUNT_STEP = Step(
    "counting",
    "The events show no even multiples of one amplitude, so the indicator was taken to be "
    "supralinear: in counting action potentials, a jump was discounted by the calcium under it.",
)


def summarise(
    calibrated: CalibratedTrace,
    posterior: Posterior,
    counts: Counts,
    settings: Settings,
    start_s: float,
    others: Sequence[Notice] = (),
) -> Fit:
    """`others` are warnings from outside the fit."""
    outcome = Outcome(calibrated, posterior, counts, precision_of(calibrated, posterior, counts))
    model, scale, rate = posterior.model, calibrated.scale, calibrated.frame_rate_hz
    groups = model.groups
    rng = np.random.default_rng(settings.mcmc.seed)
    counted = summarise_counts(calibrated, posterior, counts, rng)
    draws = replace(
        posterior.draws, amplitudes=posterior.draws.amplitudes * np.float32(scale.noise)
    )
    activity = posterior.activity * scale.noise
    spikes = summarise_spikes(draws, activity, groups, rate, settings.fdr)
    chains = parameter_chains(outcome)
    parameters = describe_parameters(chains, counted.unit, outcome)
    used = {"priors": model.priors, "mcmc": posterior.mcmc, "preprocessing": calibrated.options}
    summary = Summary(
        n_frames=len(activity),
        n_missing=len(activity) - model.data.n_observed,
        frame_rate_hz=rate,
        start_s=start_s,
        n_spikes=spikes.n_called,
        fdr=settings.fdr,
        pps_threshold=spikes.threshold,
        converged=outcome.precision.converged,
        parameters=parameters,
        preprocessing=[*calibrated.steps, *[DISCOUNT_STEP] * counts.discounted],
        warnings=[*others, *warnings_about(outcome, settings, parameters, counted)],
        settings=settings.model_copy(update=used),
        engine_version=__version__,
        timing=Timing(
            posterior.seconds, given(posterior.mcmc.iterations) * given(posterior.mcmc.chains)
        ),
        n_action_potentials=counted.total,
        counts="resolved" if counts.unit.resolved else "relative",
    )
    rates = [
        replace(group, spike_rate_hz=own, observed_s=time)
        for group, own, time in zip(
            spikes.rates, counted.rates, counted.observed_s.tolist(), strict=True
        )
    ]
    calcium = scale.from_standard(posterior.calcium.path(model.data, model.prior))
    by_frame = (calibrated.fitted, calcium, spikes.pps, activity, counted.of_frame * rate)
    fit = Fit(
        summary=summary,
        rates=FiringRates(rates),
        clusters=Clusters(cluster_groups(draws, groups.labels), spikes.amplitudes),
        diagnostics=diagnose(chains, outcome),
        groups=groups,
        frames=Frames(*(values.astype(np.float32) for values in by_frame)),
        candidates=spikes.candidates,
        rate_draws=np.empty((0, len(rates)), np.float32),  # these come from the runs
        listing=counted.listing,
        count_draws=counted.draws,
    )
    return compared_by_runs(fit, rng)
