"""A fit from start to end: prepare the trace, sample until the answers are settled, summarise."""

from collections.abc import Callable

import numpy as np

from fcam_engine.convergence import precision_of
from fcam_engine.counting.counts import count
from fcam_engine.counting.scene import Scene
from fcam_engine.groups import Groups
from fcam_engine.model import build_model
from fcam_engine.posterior import Fit
from fcam_engine.preparation.steps import prepare
from fcam_engine.results import Progress
from fcam_engine.sampling.fitted_calcium import Calcium
from fcam_engine.sampling.run import Sampler
from fcam_engine.settings import Settings
from fcam_engine.stray_light.warnings import stray_light_warnings
from fcam_engine.summaries.outcome import Outcome
from fcam_engine.summaries.result import summarise
from fcam_engine.units import Trace

SAMPLING_SHARE = 0.97
MARGIN = 1.2
"""A run is extended by this much more than its errors ask for, to spare a further check."""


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

    prepared = prepare(trace, neuropil, frame_rate_hz, settings, report)
    model = build_model(prepared, groups, settings)
    scene = Scene(
        frame_rate_hz,
        groups,
        observed=~np.isnan(prepared.trace),
        supralinear=prepared.supralinear,
        resolution=prepared.pilot.resolution(),
        floor=model.prior.amplitude_floor,
        ideal=prepared.pilot.estimates.ideal,
    )
    sampler = Sampler(model.data, model.prior, model.start, settings.mcmc, prepared.units.noise)
    while True:
        sample = sampler.run(report, threads)
        draws = sample.draws
        activity = np.bincount(draws.frames, draws.amplitudes, len(trace)) / len(draws)
        calcium = Calcium.of(draws, activity, model.prior)
        counts = count(draws, activity, calcium, scene)
        precision = precision_of(sample, counts, frame_rate_hz)
        if precision.converged or not sampler.extend(MARGIN * precision.excess.max() ** 2):
            break
    del sampler

    progress(Progress("summarising", SAMPLING_SHARE))
    outcome = Outcome(prepared, model, scene, sample, activity, calcium, counts, precision)
    stray_light = stray_light_warnings(trace, neuropil, groups, frame_rate_hz, prepared.options)
    return summarise(outcome, settings, start_s, stray_light)
