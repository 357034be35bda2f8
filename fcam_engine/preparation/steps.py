"""The steps in order, each with a sentence that says what it did."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fcam_engine.preparation.compression import KNEE, compressed
from fcam_engine.preparation.pilot import Pilot
from fcam_engine.presets import USUAL_SHARE, given
from fcam_engine.results import Step
from fcam_engine.settings import Preprocessing, Settings
from fcam_engine.stray_light.neuropil import neuropil_share
from fcam_engine.units import Trace, Units


@dataclass(frozen=True, eq=False)
class Prepared:
    trace: Trace
    """In standard units."""
    units: Units
    options: Preprocessing
    """As used."""
    steps: list[Step]
    original: Trace
    """Less the neuropil and the right way up, in the user's units."""
    baseline: Trace | None
    """What was removed, in the user's units."""
    pilot: Pilot
    supralinear: bool
    """Whether it may be: the cell rests at times, and its transients are not ideal."""

    @property
    def fitted(self) -> Trace:
        """The trace in the user's units, and to the digit where no step has changed it."""
        changed = self.baseline is not None or self.options.joins or self.pilot.estimates.curvature
        return self.units.from_standard(self.trace) if changed else self.original


def prepare(
    trace: Trace,
    neuropil: Trace | None,
    frame_rate_hz: float,
    settings: Settings,
    report: Callable[[], None],
) -> Prepared:
    trace, options, steps = _cleaned(trace, neuropil, frame_rate_hz, settings.preprocessing)
    units, joins = Units.of(trace), sorted(set(options.joins or ()))
    if joins:
        steps.append(
            Step("joins", f"Each of {len(joins) + 1} joined recordings was given its own baseline.")
        )
    standard = units.to_standard(trace)
    pilot = Pilot(standard, frame_rate_hz, settings, joins)
    pilot.run(report)
    baseline, estimates = pilot.baseline, pilot.estimates
    drifts = not math.isinf(baseline.window)
    if drifts or joins or estimates.curvature:
        height = compressed(standard - baseline.values, estimates.curvature)
        standard = height + baseline.values.mean()
    automatic = options.compression == "auto" and options.compression_scale is None
    supralinear = automatic and not pilot.busy and not estimates.ideal
    steps += _pilot_steps(pilot, units)
    removed = units.from_standard(baseline.values) if drifts else None
    return Prepared(standard, units, options, steps, trace, removed, pilot, supralinear)


def _cleaned(
    trace: Trace, neuropil: Trace | None, frame_rate_hz: float, options: Preprocessing
) -> tuple[Trace, Preprocessing, list[Step]]:
    steps, share = [], given(options.neuropil_coefficient)
    if options.bad_frames:
        trace = trace.copy()
        trace[options.bad_frames] = np.nan
        steps.append(
            Step("bad_frames", f"{len(set(options.bad_frames))} bad frames were left out.")
        )
    estimated = share == "auto"
    if isinstance(share, str):
        share = USUAL_SHARE if neuropil is None else neuropil_share(trace, neuropil, frame_rate_hz)
        options = options.model_copy(update={"neuropil_coefficient": share})
    if neuropil is not None and (share or estimated):
        trace = trace - share * neuropil
        source = ", a share estimated from this cell's traces" if estimated else ""
        steps.append(
            Step("neuropil", f"{share:g} times the neuropil trace was subtracted{source}.")
        )
    if options.invert:
        trace = -trace
        steps.append(Step("invert", "The trace was inverted."))
    if n_missing := np.count_nonzero(np.isnan(trace)):
        detail = f"{n_missing} frames without a value were treated as missing observations."
        steps.append(Step("missing_frames", detail))
    return trace, options, steps


def _pilot_steps(pilot: Pilot, units: Units) -> Iterator[Step]:
    if not math.isinf(window := pilot.baseline.window):
        yield Step(
            "baseline",
            f"A baseline that changes more slowly than {window / pilot.frame_rate_hz:.3g} s was "
            "subtracted, keeping its mean level.",
        )
    if curvature := pilot.estimates.curvature:
        yield Step(
            "compression",
            f"Fluorescence more than {KNEE * units.noise:.3g} above the baseline was compressed, "
            f"taking a further height y to be c + c^2 / {units.noise / curvature:.3g}, to "
            "correct a supralinear response.",
        )
    if pilot.uneven_noise:
        yield Step("noise", "The noise changes over time, and frames were weighted accordingly.")
