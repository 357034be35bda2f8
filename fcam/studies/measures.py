"""What a study keeps of a fitted recording: a few numbers for each neuron and label."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from fcam.experiment.fluorescence import Cell, Fluorescence
from fcam.experiment.responses import responses
from fcam.experiment.schedule import schedule_of
from fcam.experiment.source import Experiment
from fcam.report.attempts import attempt
from fcam.schemas.responses import BatchResponsesRequest
from fcam_engine.responses.answers import Counts, ResponsesRow
from fcam_engine.results import Interval, Notice

Values = Annotated[
    Any,
    PlainValidator(lambda values: np.array(values, dtype=np.float64)),
    PlainSerializer(lambda values: values.tolist()),
]


@dataclass(frozen=True)
class Measure:
    noun: str
    unit: str
    description: str
    kind: Literal["rate", "shared_rate", "share", "size", "signed"]
    """One that is `signed` is compared by a difference, and the others by a ratio."""

    @property
    def title(self) -> str:
        return self.noun[0].upper() + self.noun[1:] + (f" ({self.unit})" if self.unit else "")


MEASURES = {
    "spike_rate_hz": Measure(
        "firing rate", "Hz", "Action potentials a second. Empty below one frame a second.", "rate"
    ),
    "response_hz": Measure(
        "rate in the response window", "Hz", "The firing rate in the trials' window.", "rate"
    ),
    "evoked_hz": Measure("evoked rate", "Hz", "The same, less that in their baseline.", "signed"),
    "responsive": Measure(
        "share of responsive cells", "", "1 if it responds, at an FDR of 0.05, or 0.", "share"
    ),
    "transient_rate_hz": Measure("frequency of transients", "Hz", "Transients a second.", "rate"),
    "transient_peak_dff": Measure("height of transients", "dF/F", "Their mean dF/F.", "size"),
    "transient_width_s": Measure("width of transients", "s", "At half height.", "size"),
    "mean_dff": Measure("mean dF/F", "", "Against the recording's first epoch.", "signed"),
    "peak_dff": Measure("peak dF/F", "", "The same of the brightest frame.", "signed"),
    "correlation": Measure(
        "synchrony", "", "The recording's mean pairwise correlation beyond chance.", "signed"
    ),
    "burst_rate_hz": Measure(
        "frequency of network bursts", "Hz", "The recording's bursts a second.", "shared_rate"
    ),
}
YARDSTICKS = {
    "noise": Measure("noise", "", "Of a frame, in the trace's units.", "size"),
    "unit_amplitude": Measure("size of an action potential", "", "In those units.", "size"),
    "unit_to_noise": Measure(
        "size of an action potential over the noise", "", "Their ratio.", "size"
    ),
    "decay_time_s": Measure("decay time", "s", "In which a transient falls to 1/e.", "size"),
}
_RESPONSIVE_AT = 0.05


@dataclass(frozen=True, eq=False)
class Measured:
    """One recording. One that was lost has no neurons."""

    neurons: list[str]
    counts: list[Counts | None]
    codes: list[str]
    """Of each neuron's warnings, with spaces between them."""
    labels: list[str]
    values: dict[str, Values]
    """Neurons x (the whole recording, then each label). NaN for what is not known."""
    frame_rate_hz: float
    version: str
    preset: str
    warnings: list[Notice]


def lost(reason: str) -> Measured:
    return Measured([], [], [], [], {}, 0.0, "", "", [Notice("recording_left_out", reason)])


def measure(experiment: Experiment) -> Measured:
    if not any(member.result for member in experiment.members()):
        errors = (member.error.message for member in experiment.members() if member.error)
        return lost(f"None of its neurons has a fit, so it is left out. {next(errors, '')}".strip())
    tests = partial(responses, experiment, BatchResponsesRequest(time_courses=False))
    found = attempt(tests)[0] if len(schedule_of(experiment).trials) else None
    tested = {row.name: row for row in found.neurons} if found else {}
    whole = Fluorescence(experiment)
    labels = list(whole.groups.labels)
    names, counts, codes = [], [], []
    columns = defaultdict[str, dict[int, Any]](dict)
    for i, cell in enumerate(whole.cells("rates")):
        summary = cell.fit.summary
        own = _of_trace(whole, cell)
        if summary.n_action_potentials:
            own |= _of_fit(cell) | _of_trials(tested.get(cell.name), labels)
        for name, values in own.items():
            columns[name][i] = values
        names.append(cell.name)
        counts.append(summary.counts)
        codes.append(" ".join(each.code for each in summary.warnings))
    together = [whole.synchrony(label) for label in (None, *labels * (len(labels) > 1))]
    of_all = {
        "correlation": [
            each.correlation and each.correlation - (each.shifted_correlation or 0)
            for each in together
        ],
        "burst_rate_hz": [each.burst_rate_hz or 0 for each in together],
    }
    columns |= {name: dict.fromkeys(range(len(names)), row) for name, row in of_all.items()}
    tables = {name: np.full((len(names), 1 + len(labels)), np.nan) for name in columns}
    for name, rows in columns.items():
        for i, values in rows.items():
            tables[name][i] = np.array(values, dtype=np.float64)
    known = {name: table for name, table in tables.items() if not np.isnan(table).all()}
    how = summary.frame_rate_hz, summary.engine_version, summary.settings.preset
    return Measured(names, counts, codes, labels, known, *how, list(experiment.reading.warnings))


def _of_trace(whole: Fluorescence, cell: Cell) -> dict[str, Any]:
    throughout = whole.measured(cell, np.zeros_like(whole.groups.codes))
    by_label = whole.measured(cell, whole.groups.codes)
    names = by_label.keys() & {*MEASURES, "observed_s"}
    names -= {"mean_dff"} if len(whole.epochs) == 1 else set()
    return {name: np.append(throughout[name], by_label[name]) for name in sorted(names)}


def _of_fit(cell: Cell) -> dict[str, Any]:
    summary, learnt = cell.fit.summary, cell.fit.summary.calibration
    assert summary.n_action_potentials and learnt
    observed_s = (summary.n_frames - summary.n_missing) / summary.frame_rate_hz
    rates = [_mean(group.spike_rate_hz) for group in cell.fit.rates.groups]
    unit = _mean(summary.parameters.unit_amplitude)
    return {
        "spike_rate_hz": [summary.n_action_potentials.mean / observed_s, *rates],
        "noise": learnt.noise,
        "unit_amplitude": unit,
        "unit_to_noise": unit / learnt.noise,
        "decay_time_s": summary.parameters.decay_time_s.mean if summary.n_spikes else np.nan,
    }


def _of_trials(row: ResponsesRow | None, labels: list[str]) -> dict[str, Any]:
    shown = [group for group in row.groups if group.spike_rate_hz] if row else []
    if not (row and shown):
        return {}
    rates = {group.group: _mean(group.spike_rate_hz) for group in shown}
    overall = np.average(list(rates.values()), weights=[group.n_trials for group in shown])
    response = np.array([overall, *(rates.get(label, np.nan) for label in labels)])
    responsive = np.nan if row.responsive_q is None else row.responsive_q <= _RESPONSIVE_AT
    return {
        "response_hz": response,
        "evoked_hz": response - _mean(row.baseline_hz),
        "responsive": [responsive, *[np.nan] * len(labels)],
    }


def _mean(interval: Interval | None) -> float:
    return interval.mean if interval else np.nan
