"""What was found, in a few sentences that claim no more than the intervals and tests allow."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from fcam.experiment.summary import listed
from fcam.report.claims import about_neuron
from fcam.report.counts import kind_of_count
from fcam.report.phrases import about, counted, duration, percent, quoted, rate, rounded
from fcam_engine import Fit
from fcam_engine.responses.answers import NeuronResponses, TrialDesign
from fcam_engine.results import Interval, Summary

STRAY_LIGHT = {"stimulus_artefact", "neuropil_left_over"}
REFIT = "A refit counts the action potentials and tests the responses."
UNCOUNTABLE = "At {:.3g} frames a second, action potentials cannot be counted."


def neuron_findings(
    result: Fit, responses: NeuronResponses | None, design: TrialDesign | None
) -> Iterator[str]:
    summary = result.summary
    if summary.settings.preset == "fast":
        yield "This is a fast fit, so its numbers are approximate."
    elif not summary.converged:
        yield "The chains did not converge, so these findings are provisional."
    observed = duration(_observed_s(summary))
    level = f"at a false discovery rate of {percent(summary.fdr)}"
    total = summary.n_action_potentials
    if total is None and summary.counts:
        yield UNCOUNTABLE.format(summary.frame_rate_hz)
        return
    if total is None or result.listing is None:
        yield f"The calcium jumped in {counted(summary.n_spikes, 'frame')} of {observed}, {level}."
        yield REFIT
        return
    n_listed = int(listed(summary, result.listing).sum())
    if kind_of_count(summary) == "below_detection":
        yield (
            f"Few or no transients stand out in {observed}. The cell may fire without showing it, "
            "so no count is given, and the size of its rates is a guess."
        )
    elif n_listed == 0 and _may_be_none(total):
        yield f"No action potentials were found in {observed}, {level}."
        return
    else:
        yield _count(summary, total, observed)
        yield f"Times are listed for {f'{n_listed:,}' if n_listed else 'none'}, {level}."
    yield from _mismatches([summary])
    if unseen := [group.group for group in result.rates.groups if group.observed_s == 0]:
        yield f"No frame of {quoted(unseen)} has a value, so nothing is known there."
    if responses and design and design.n_trials:
        yield from about_neuron(responses, design)
        if any(warning.code in STRAY_LIGHT for warning in summary.warnings):
            yield "Light that is not the cell's could account for a response: see the warnings."


def _count(summary: Summary, total: Interval, observed: str) -> str:
    bounds = f"95% interval {about(total.lower)} to {about(total.upper)}"
    if kind_of_count(summary) == "events":
        return (
            f"The neuron had roughly {about(total.mean)} events in {observed} ({bounds}). Each may "
            "be a burst of action potentials, so this count and its rates are relative."
        )
    if summary.counts != "resolved":
        return (
            f"The neuron fired roughly {about(total.mean)} action potentials in {observed} "
            f"({bounds}). The trace does not settle the size of one, so this count and its rates "
            "are relative: right up to a common factor."
        )
    mean_rate = total.times(1 / _observed_s(summary))
    noun = "action potential" if about(total.mean) == "1" else "action potentials"
    return (
        f"The neuron fired about {about(total.mean)} {noun} in {observed} ({bounds}), a firing "
        f"rate of {rate(mean_rate)}."
    )


def recording_findings(outlines: Sequence[Summary | None]) -> Iterator[str]:
    """The counts and cautions over a recording's neurons. One without a result is None."""
    fitted = [summary for summary in outlines if summary]
    if any(summary.counts is None for summary in fitted):
        jumps = counted(sum(summary.n_spikes for summary in fitted), "frame")
        yield f"The calcium jumped in {jumps}, over {counted(len(fitted), 'neuron')}. {REFIT}"
    elif any(summary.n_action_potentials for summary in fitted):
        yield from _counts(fitted)
        yield from _mismatches(fitted)
    elif fitted:
        yield UNCOUNTABLE.format(fitted[0].frame_rate_hz)
    if any(summary.settings.preset == "fast" for summary in fitted):
        yield "These are fast fits, so their numbers are approximate."
    if unfitted := len(outlines) - len(fitted):
        yield f"There is no result for {counted(unfitted, 'other neuron')}."
    if lit := sum(any(each.code in STRAY_LIGHT for each in one.warnings) for one in fitted):
        yield f"In {counted(lit, 'neuron')}, stray light could pass for a response."
    if doubtful := sum(any(each.code != "approximate" for each in one.warnings) for one in fitted):
        yield f"There are warnings to check for {counted(doubtful, 'neuron')}."


def _counts(fitted: list[Summary]) -> Iterator[str]:
    seen = [one for one in fitted if kind_of_count(one) != "below_detection"]
    totals = [(one, one.n_action_potentials) for one in seen if one.n_action_potentials]
    firing = [(one, total) for one, total in totals if one.n_spikes or not _may_be_none(total)]
    events = [total.mean for one, total in firing if kind_of_count(one) == "events"]
    active = [(one, total) for one, total in firing if kind_of_count(one) != "events"]
    rates = [total.mean / _observed_s(one) for one, total in active if one.counts == "resolved"]
    n_relative = len(active) - len(rates)
    if active:
        in_all = about(sum(total.mean for _, total in active))
        yield (
            f"{'Roughly' if n_relative else 'About'} {in_all} action potentials were counted in "
            f"{counted(len(active), 'neuron')}."
        )
    if n_relative:
        yield (
            f"{f'In {n_relative:,} of them the' if rates else 'The'} traces do not settle the size "
            "of one, so their counts and rates are relative."
        )
    if rates:
        lowest, median, highest = (rounded(value, 2) for value in np.quantile(rates, [0, 0.5, 1]))
        spread = "" if lowest == highest else f" (range {lowest} to {highest})"
        who = f"In the other {len(rates):,}, the" if n_relative else "The"
        yield f"{who} median firing rate was {median} Hz{spread}."
    if events:
        yield (
            f"Roughly {about(sum(events))} events were counted in "
            f"{counted(len(events), 'other neuron' if active else 'neuron')}. Each may be a burst "
            "of action potentials, so those counts and rates are relative."
        )
    if silent := len(totals) - len(firing):
        yield f"No action potentials were found in {counted(silent, 'neuron')}."
    if unseen := len(fitted) - len(seen):
        yield (
            f"In {counted(unseen, 'neuron')}, few or no transients stand out. Such a cell may fire "
            "without showing it, so no count is given."
        )


def _mismatches(fitted: list[Summary]) -> Iterator[str]:
    codes = Counter(warning.code for one in fitted for warning in one.warnings)
    if n := codes["calibration_mismatch"] + codes["calibration_unmatched"]:
        whom = counted(n, "neuron") if fitted[1:] else "this trace"
        yield (
            f"The calibration that was given does not cover or does not suit {whom}: read the "
            "warning before comparing rates with the earlier fit's."
        )


def _may_be_none(total: Interval) -> bool:
    return total.lower < 1


def _observed_s(summary: Summary) -> float:
    return (summary.n_frames - summary.n_missing) / summary.frame_rate_hz
