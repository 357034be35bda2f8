"""The steps in order, each with a sentence that says what it did."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fcam_engine.preparation.baseline import Baseline, BaselineFinder
from fcam_engine.preparation.compression import KNEE, choose_scale, compressed
from fcam_engine.preparation.pilot import run_pilot
from fcam_engine.presets import USUAL_SHARE
from fcam_engine.results import Step
from fcam_engine.settings import Preprocessing
from fcam_engine.units import Trace, Units


@dataclass(frozen=True, eq=False)
class Prepared:
    trace: Trace
    """In standard units."""
    units: Units
    joins: list[int]
    steps: list[Step]
    original: Trace
    """Less the neuropil and the right way up, in the user's units."""
    baseline: Trace | None
    """What was removed, in the user's units."""

    @property
    def fitted(self) -> Trace:
        """The trace in the user's units, and to the digit where no step has changed it."""
        changed = any(step.step in ("joins", "baseline", "compression") for step in self.steps)
        return self.units.from_standard(self.trace) if changed else self.original


def prepare(
    trace: Trace,
    neuropil: Trace | None,
    frame_rate_hz: float,
    options: Preprocessing,
    report: Callable[[], None],
) -> Prepared:
    steps = []
    if options.bad_frames:
        trace = trace.copy()
        trace[options.bad_frames] = np.nan
        steps.append(
            Step("bad_frames", f"{len(set(options.bad_frames))} bad frames were left out.")
        )
    if neuropil is not None and (share := options.neuropil_coefficient):
        share = USUAL_SHARE if share == "auto" else share
        trace = trace - share * neuropil
        steps.append(
            Step(
                "neuropil",
                f"{share:g} times the neuropil trace was subtracted.",
            )
        )
    if options.invert:
        trace = -trace
        steps.append(Step("invert", "The trace was inverted."))
    if n_missing := np.count_nonzero(np.isnan(trace)):
        steps.append(
            Step(
                "missing_frames",
                f"{n_missing} frames without a value were treated as missing observations.",
            )
        )
    units, joins = Units.of(trace), sorted(set(options.joins or ()))
    if joins:
        steps.append(
            Step("joins", f"Each of {len(joins) + 1} joined recordings was given its own baseline.")
        )
    standard = units.to_standard(trace)
    if options.baseline == options.compression == "none" and not joins:
        return Prepared(standard, units, joins, steps, trace, None)

    baseline, scale = _baseline_and_scale(standard, frame_rate_hz, options, joins, report)
    drifts = not math.isinf(baseline.window)
    if drifts:
        window_s = baseline.window / frame_rate_hz
        steps.append(
            Step(
                "baseline",
                f"A baseline that changes more slowly than {window_s:.3g} s was subtracted, "
                "keeping its mean level.",
            )
        )
    if scale:
        detail = (
            f"Fluorescence more than {KNEE * units.noise:.3g} above the baseline was compressed, "
            f"taking a further height y to be c + c^2 / {scale * units.noise:.3g}, to "
            "correct a supralinear response."
        )
        steps.append(Step("compression", detail))
    if drifts or joins or scale:
        standard = _height(standard, baseline, scale) + baseline.values.mean()
    return Prepared(
        standard,
        units,
        joins,
        steps,
        trace,
        units.from_standard(baseline.values) if drifts else None,
    )


def _baseline_and_scale(
    trace: Trace,
    frame_rate_hz: float,
    options: Preprocessing,
    joins: list[int],
    report: Callable[[], None],
) -> tuple[Baseline, float | None]:
    finder = BaselineFinder(len(trace), frame_rate_hz, options, joins)
    scale = options.compression_scale if options.compression == "auto" else None
    baseline = finder.rough(trace)
    for _ in range(2):
        height = _height(trace, baseline, scale)
        pilot = run_pilot(height, frame_rate_hz, joins, report)
        baseline = finder.refined(height, baseline, pilot)
    if options.compression == "auto" and scale is None:
        scale = choose_scale(trace - baseline.values, pilot)
    return baseline, scale


def _height(trace: Trace, baseline: Baseline, scale: float | None) -> Trace:
    height = trace - baseline.values
    return compressed(height, scale) if scale else height
