"""Slices and cultures in words: the light, the transients and the synchrony in each epoch."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from fcam.experiment.fluorescence import Fluorescence
from fcam.experiment.source import Experiment
from fcam.report.phrases import counted, p_value, rounded
from fcam.schemas.report import EpochChanges, Report
from fcam_engine.responses.trials import UNLABELLED
from fcam_engine.signals import Trace

MOST_EPOCHS = 12
SHORTEST_BATH_S = 30.0
METHODS = (
    "Transients were peaks of the smoothed trace that stood five noise levels above the valleys "
    "beside them and above the resting level, a lower envelope over 30 s or 30 frames. Synchrony "
    "was the mean pairwise correlation of their onsets, against 199 circular shifts. An epoch's "
    "dF/F was taken against the mean of the first epoch, with no drift removed."
)
ONSETS_ONLY = (
    "The log gives only onsets, so each label marks a moment. For drugs that stay in the bath, "
    "read it with events_until: 'next'."
)


def is_slow(experiment: Experiment) -> bool:
    """Whether the frames came too slowly to count action potentials by."""
    summaries = (each.result.summary for each in experiment.members("summary") if each.result)
    return any(each.counts and not each.n_action_potentials for each in islice(summaries, 1))


def with_epochs(report: Report, experiment: Experiment) -> Report:
    """For a few long epochs, and for frames too slow to count by, where they come first."""
    slow, epochs = is_slow(experiment), experiment.epochs
    few = 1 < len(epochs) <= MOST_EPOCHS
    is_bath = few and all(each.stop_s - each.start_s >= SHORTEST_BATH_S for each in epochs)
    if not (slow or is_bath):
        return report
    whole = Fluorescence(experiment)
    cells = [whole.measured(cell, whole.epoch_of_frame) for cell in whole.cells()]
    table = {name: np.array([cell[name] for cell in cells]) for name in cells[0]}
    findings, changes = list(_transients(whole, table, few)), None
    if few and not is_bath and any(w.code == "epochs_empty" for w in experiment.reading.warnings):
        findings = [ONSETS_ONLY, *_transients(whole, table, False)]
    elif few:
        dff = bool(np.isfinite(table["mean_dff"]).any(axis=1).mean() > 0.5)
        values = table["mean_dff" if dff else "change"]
        findings = [*_changes(whole, values, dff), *findings]
        known = np.ma.masked_invalid(values).tolist()
        changes = EpochChanges(labels=[each.label for each in epochs], dff=dff, values=known)
    in_order = [*findings, *report.findings] if slow else [*report.findings, *findings]
    methods = f"{report.methods} {METHODS}"
    return report.model_copy(update={"findings": in_order, "methods": methods, "epochs": changes})


def _changes(whole: Fluorescence, values: Trace, dff: bool) -> Iterator[str]:
    def shown(value: float) -> str:
        return f"{100 * value:+.1f}%" if dff else f"{value:+.3g}"

    first, *later = whole.epochs
    parts = []
    for epoch, own in zip(later, values.T[1:], strict=True):
        if (known := own[np.isfinite(own)]).size:
            low, median, high = map(shown, np.quantile(known, [0.25, 0.5, 0.75]))
            spread = f" (quartiles {low} and {high})" if known.size > 3 else ""
            parts.append(f"{median}{spread} {_under(epoch.label, epoch.start_s)}")
    if parts:
        whose = "median neuron's" if len(values) > 1 else "neuron's"
        yield (
            f"Against the first {rounded(first.stop_s - first.start_s)} s, the {whose} mean "
            f"{'fluorescence' if dff else 'trace'} changed by {'; '.join(parts)}."
        )
        yield "Bleaching and drift are part of these changes, and only a control can tell how much."


def _transients(whole: Fluorescence, table: dict[str, Trace], by_epoch: bool) -> Iterator[str]:
    counts = table["n_transients"]
    if not counts.any():
        yield "No transients stood clear of the noise."
        return
    n_active = int(counts.any(axis=1).sum())
    yield f"{counted(int(counts.sum()), 'transient')} stood out, in {counted(n_active, 'neuron')}."
    if by_epoch:
        each = zip(whole.epochs, counts.sum(axis=0), table["observed_s"].sum(axis=0), strict=True)
        rates = [
            f"{rounded(60 * n / seconds, 2)} {_under(epoch.label, epoch.start_s)}"
            for epoch, n, seconds in each
            if seconds
        ]
        yield f"For each neuron and minute, that is {'; '.join(rates)}."
    labels = whole.groups.labels if by_epoch else [None]
    for label in labels:
        found = whole.synchrony(label)
        if found.correlation_p and (p := found.correlation_p * len(labels)) <= 0.05:
            yield (
                f"They began together more than by chance{f' {_under(label)}' if label else ''} "
                f"(mean correlation {found.correlation:.2f}, {p_value(p)}), with "
                f"{counted(found.n_bursts or 0, 'network burst')}."
            )


def _under(label: str, start_s: float | None = None) -> str:
    when = "" if start_s is None else f" from {start_s:,.0f} s"
    return ("with no label" if label == UNLABELLED else f"under “{label}”") + when
