"""The stage that turns each draw's jumps into action potentials. It samples nothing."""

from dataclasses import dataclass

import numpy as np

from fcam_engine.calibration.calibrate import CalibratedTrace
from fcam_engine.counting.events import Events, kept_share, mass_of, whole_number
from fcam_engine.counting.given import with_calibration
from fcam_engine.counting.known_spikes import with_known_spikes
from fcam_engine.counting.rules import RULES, Rules
from fcam_engine.counting.yardstick import Evidence, Yardstick, own_yardstick
from fcam_engine.sampling.posterior import Posterior
from fcam_engine.signals import Trace


@dataclass(frozen=True, eq=False)
class Counts:
    yardstick: Yardstick
    events: Events
    rules: Rules
    of_jump: Trace
    """The action potentials in each jump of the draws."""
    of_frame: Trace
    """Their posterior mean."""
    of_group: Trace
    """Draws x groups, in the frames observed."""

    @property
    def in_large_event(self) -> float:
        curvature = self.yardstick.curvature.mean
        return self.events.size(0.9, curvature) / mass_of(self.yardstick.unit.mean, curvature)


def count(
    calibrated: CalibratedTrace,
    posterior: Posterior,
    yardstick: Yardstick | None = None,
    rules: Rules = RULES,
) -> Counts:
    """With the yardstick that the trace and its settings give, unless another is named."""
    draws, groups = posterior.draws, posterior.model.groups
    events = Events.of(calibrated, posterior)
    yardstick = yardstick or _measure(calibrated, posterior, events, rules)
    curvature, drift = yardstick.curvature.mean, yardstick.drift.mean
    weights = events.weights(curvature, drift) / mass_of(yardstick.unit.mean, curvature)
    units = events.masses(weights)
    factors = kept_share(units, rules.stray)
    if yardstick.resolved:
        factors = kept_share(units, rules.least_spike) * whole_number(units) / units
    weights *= np.where(calibrated.observed[events.frames], factors[events.event], 1)
    of_frame = np.zeros(len(calibrated.trace))
    of_frame[events.frames] = weights
    of_jump = draws.amplitudes * of_frame[draws.frames]
    n_groups = len(groups.labels)
    cell = draws.draw_of_spike() * np.int64(n_groups) + groups.codes[draws.frames]
    of_group = np.bincount(cell, of_jump * calibrated.observed[draws.frames], len(draws) * n_groups)
    totals = of_group.reshape(-1, n_groups).astype(np.float64)
    return Counts(yardstick, events, rules, of_jump, of_frame * posterior.activity, totals)


def _measure(
    calibrated: CalibratedTrace, posterior: Posterior, events: Events, rules: Rules
) -> Yardstick:
    evidence = Evidence.of(calibrated, posterior, events, rules)
    yardstick = own_yardstick(calibrated, events, evidence, rules)
    if calibrated.given:
        yardstick = with_calibration(calibrated, yardstick, evidence, calibrated.given, rules)
    if calibrated.settings.known_spikes_s:
        yardstick = with_known_spikes(calibrated, posterior, events, evidence, yardstick, rules)
    return yardstick
