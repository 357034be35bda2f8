"""The readable summary of a recording's results."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from statistics import quantiles

from fcam.experiment.tables import RateRow, flattened
from fcam.report.counts import is_below_detection
from fcam.schemas.batches import NeuronSummary
from fcam.schemas.inspection import Reading
from fcam_cli.pipeline.terminal import say, say_table, warn
from fcam_engine.responses.trials import UNLABELLED

MOST_GROUPS = 20
MOST_NAMED = 5


def print_reading(name: str | None, read: Reading) -> None:
    """How the recording was read. It comes before the wait, so that a misreading costs little."""
    neurons = _counted(read.n_neurons, "neuron")
    say(f"{name}: {neurons}, {read.n_frames:,} frames at {read.frame_rate_hz:g} Hz", "bold")
    if read.notes:
        say(" ".join(read.notes), "dim")
    labels = _some(read.groups) if len(read.groups) > 1 else "no labels, so one group"
    say(f"Stimuli: {labels}.", "dim")
    reasons = Counter(skipped.reason for skipped in read.skipped)
    for reason, _ in reasons.most_common(MOST_NAMED):
        names = [skipped.name for skipped in read.skipped if skipped.reason == reason]
        say(f"Left out {_some(names)}: {reason}", "dim")
    if len(reasons) > MOST_NAMED:
        say(f"{len(read.skipped):,} were left out in all; see summary.json.", "dim")
    for warning in read.warnings:
        warn(warning.message)


def print_neurons(neurons: Sequence[NeuronSummary]) -> None:
    """The firing rates, and what to check. Results of the first release have no firing rates."""
    unseen = [neuron for neuron in neurons if is_below_detection(neuron.warnings)]
    counted = [each for each in neurons if each.counts and not is_below_detection(each.warnings)]
    resolved = [neuron for neuron in counted if neuron.counts == "resolved"]
    if len(counted) == 1:
        print_rates(_rows_of(counted[0]), counted[0].counts)
    elif counted and 2 * len(resolved) >= len(counted):
        _print_population(resolved, in_hz=True)
        if others := len(counted) - len(resolved):
            say(
                f"The table leaves out {_counted(others, 'neuron')} whose counts are only relative."
            )
    elif counted:  # The few whose counts are resolved would not stand for the rest.
        _print_population(counted, in_hz=False)
    if unseen and any(neuron.counts == "resolved" or neuron.rates[1:] for neuron in counted):
        say(f"The table leaves out {_counted(len(unseen), 'neuron')} below detection.")
    _print_concerns(neurons)


def print_rates(rates: Sequence[RateRow], counts: str | None) -> None:
    """One neuron's. Where one action potential's size is unknown, they are ratios to its mean."""
    in_hz = counts == "resolved"
    rows = []
    for rate, value in zip(rates, _comparable(rates, in_hz), strict=True):
        if value is not None:
            rows.append([rate.group, f"{rate.observed_s:,.0f}", f"{value:.3f}"])
            if in_hz:  # The interval holds the doubt about the unit, which cancels in a ratio.
                rows[-1].append(f"{rate.spike_rate_hz_lower:.3f} to {rate.spike_rate_hz_upper:.3f}")
    headings = ("Firing rate (Hz)", "95% interval") if in_hz else ("Rate over its mean",)
    _print_groups(("Stimulus", "Time (s)", *headings), rows)


def _print_population(neurons: Sequence[NeuronSummary], in_hz: bool) -> None:
    by_neuron = [_comparable(_rows_of(neuron), in_hz) for neuron in neurons]
    rows = []
    for rate, values in zip(neurons[0].rates, zip(*by_neuron, strict=True), strict=True):
        if means := [value for value in values if value is not None]:
            low, median, high = quantiles(means, method="inclusive") if means[1:] else means * 3
            rows.append([rate.group, f"{median:.3f}", f"{low:.3f} to {high:.3f}"])
    measure = "Median firing rate (Hz)" if in_hz else "Median rate over the neuron's mean"
    _print_groups(("Stimulus", measure, "Middle half of the neurons"), rows)


def _rows_of(neuron: NeuronSummary) -> list[RateRow]:
    return [RateRow(**flattened(rate)) for rate in neuron.rates]


def _comparable(rates: Sequence[RateRow], in_hz: bool) -> list[float | None]:
    """Each group's firing rate, in Hz or over the neuron's mean, unless that is the same thing."""
    if not in_hz and len(rates) == 1:
        return [None]
    seconds = sum(rate.observed_s or 0 for rate in rates)
    total = sum((rate.spike_rate_hz or 0) * (rate.observed_s or 0) for rate in rates)
    unit = 1 if in_hz else total / seconds
    return [None if r.spike_rate_hz is None or not unit else r.spike_rate_hz / unit for r in rates]


def _print_groups(headings: tuple[str, ...], rows: Sequence[Sequence[str]]) -> None:
    with suppress(ValueError):  # Angles and other numbers go in their own order.
        rows = sorted(rows, key=lambda row: -math.inf if row[0] == UNLABELLED else float(row[0]))
    if rows:
        say_table(headings, rows[:MOST_GROUPS])
    if len(rows) > MOST_GROUPS:
        say(f"The other {len(rows) - MOST_GROUPS:,} groups are in firing_rates.csv.")


def _print_concerns(neurons: Sequence[NeuronSummary]) -> None:
    """Each kind of warning or failure once, with the neurons that have it."""
    by_code: dict[str, list[tuple[str, str]]] = {}
    for neuron in neurons:
        for concern in (neuron.error,) if neuron.error else neuron.warnings:
            by_code.setdefault(concern.code, []).append((neuron.name, concern.message))
    for concerns in by_code.values():
        (first, message), others = concerns[0], [name for name, _ in concerns[1:]]
        warn(f"{first}: {message}" + (f" Likewise {_some(others)}." if others else ""))


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _some(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more
