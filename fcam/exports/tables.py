"""The tidy tables of a recording, a row at a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fcam.experiment.responses import default_responses
from fcam.experiment.source import Member
from fcam.experiment.tables import (
    ComparedRateRow,
    NeuronRateRow,
    RateRow,
    descriptions_of,
    flattened,
    with_ends,
)
from fcam.experiment.trial_by_trial import rates_on_trials
from fcam.exports.contents import Contents
from fcam.recordings.readers.contents import Array
from fcam.schemas.inspection import Reading
from fcam_engine.finished_fit import Listing
from fcam_engine.responses.answers import GroupResponse, ResponsesRow
from fcam_engine.responses.firing import NeedsRefit

Row = dict[str, Any]

NEURON = {"neuron": "The neuron's name in the recording."}
ROI = {"roi": "The number of its region, as the program that found it counts."}
COUNTS = {"counts": descriptions_of(NeuronRateRow)["counts"]}
STANDING = {
    "converged": "Whether the chains agreed.",
    "status": "Only a neuron that succeeded has results.",
    "warnings": "What to check before relying on the result, or why there is none.",
    "job_id": "The id of the neuron's job.",
}
OF_NEURON = {
    **with_ends("n_action_potentials", "In the frames observed."),
    **with_ends("mean_spike_rate_hz", "Action potentials a second, over the frames observed."),
    **COUNTS,
    **with_ends("unit_amplitude", "The amplitude of one action potential."),
    **with_ends("rise_time_s", "The time constant of a transient's rise."),
    **with_ends("decay_time_s", "The time in which a transient falls to 1/e."),
    **with_ends("slow_decay_time_s", "A second, slower decay, where the trace supports one."),
    **with_ends("slow_share", "The share of a transient that takes the slower decay."),
}
OF_ACTION_POTENTIAL = {
    "time_s": "The time of the action potential.",
    "earliest_s": "The start of the 95% interval of that time.",
    "latest_s": "Its end.",
    "probability": "That the cell fired within 0.1 s, or a frame, of that time.",
    "group": "The stimulus label at that time.",
}
OF_JUMP = {
    "frame": "A frame that is called as having a jump in calcium, counted from 0.",
    "time_s": "The time of the frame with the jump.",
    "pps": "The posterior probability of the jump.",
    "amplitude": "Its posterior mean amplitude.",
    "group": "The frame's stimulus label.",
    "cluster": "Its amplitude cluster, counted from 0.",
}
OF_STIMULUS = {
    **with_ends("spike_rate_hz", "Action potentials a second in the response window."),
    "n_trials": "The trials with a value in at least half of the window.",
}
# Programs read these by their position.
_FIRST_OF_RATES = (
    *("neuron", "group", "duration_s", "n_spikes", *with_ends("rate_hz", "")),
    *with_ends("detected_rate_hz", ""),
    *with_ends("expected_rate_hz", ""),
    *("cluster", "converged", "status", "warnings", "job_id"),
)
_LAST_OF_RATES = tuple(with_ends("spike_rate_ratio", ""))
_TESTS = ("responsive_p", "responsive_q", "selective_p", "selective_q")
_INDICES = (
    *("preferred_degrees", "preferred_orientation_degrees"),
    *("direction_index", "orientation_index", "dsi", "osi"),
)
_DESCRIBED = descriptions_of(ResponsesRow)
OF_RESPONSE = {
    **{name: _DESCRIBED[name] for name in (*_TESTS, "preferred", "change", "latency_s", *_INDICES)},
    **with_ends("baseline_hz", "Action potentials a second in the baseline."),
}
# These came later, so they stand last in their tables.
OF_TUNING = {
    name: _DESCRIBED[name]
    for name in ("direction_p", "direction_q", "orientation_p", "orientation_q", "uncounted")
}
OF_CHANGE = {name: descriptions_of(GroupResponse)[name] for name in ("change", "p", "q")}
SIGNS = {"up": 1, "down": -1, None: 0}
IN_ARRAYS = (
    OF_STIMULUS
    | OF_CHANGE
    | {"change": "1 if it excites, -1 if it inhibits, 0 if neither was shown."}
)
"""For each neuron and stimulus, where only numbers can stand."""


@dataclass(frozen=True)
class Table:
    columns: dict[str, str]
    """The description of each, in order."""
    rows: Iterable[Row]
    """A cell that is missing or None is empty."""

    def records(self) -> Iterator[Row]:
        """Each row with all the columns, in order, and None for a number that is not finite."""
        for row in self.rows:
            cells = ((name, row.get(name)) for name in self.columns)
            yield {
                name: None if isinstance(cell, float) and not math.isfinite(cell) else cell
                for name, cell in cells
            }


def rate_columns(contents: Contents) -> dict[str, str]:
    """Those that have a value for each neuron and group."""
    columns = descriptions_of(RateRow if contents.options.reference is None else ComparedRateRow)
    return columns | {"cluster": "A neuron's groups with one number share a distribution of jumps."}


def fitted_rates(contents: Contents) -> Iterator[tuple[Member, list[Row]]]:
    """Each neuron, with a row for each group unless it has no result."""
    for member, rates in contents.with_rates():
        rows = []
        if result := member.result:
            clusters = {
                label: i
                for i, cluster in enumerate(result.partition.partition)
                for label in cluster
            }
            rows = [flattened(rate) | {"cluster": clusters.get(rate.group)} for rate in rates]
        yield member, rows


def neuron_cells(contents: Contents, member: Member) -> Row:
    """What holds for the whole neuron."""
    summary = member.result.summary if member.result else None
    notices = [member.error] if member.error else summary.warnings if summary else []
    cells: Row = {
        "neuron": member.name,
        "roi": contents.roi_of(member.name),
        "status": member.status,
        "warnings": " | ".join(f"{notice.code}: {notice.message}" for notice in notices),
        "job_id": member.job_id,
    }
    if summary is None:
        return cells
    observed_s = (summary.n_frames - summary.n_missing) / summary.frame_rate_hz
    fitted = flattened(summary) | flattened(summary.parameters)
    for end in ("", "_lower", "_upper") if summary.n_action_potentials else ():
        fitted[f"mean_spike_rate_hz{end}"] = fitted[f"n_action_potentials{end}"] / observed_s
    return cells | {name: fitted.get(name) for name in (*OF_NEURON, "converged")}


def action_potential_columns(listing: Listing, reading: Reading) -> dict[str, Array]:
    return {
        "time_s": reading.clock.times_of(listing.position),
        "earliest_s": reading.clock.times_of(listing.earliest),
        "latest_s": reading.clock.times_of(listing.latest),
        "probability": listing.probability,
        "group": listing.group,
    }


def response_cells(row: ResponsesRow) -> Row:
    cells = flattened(row)
    return {name: cells.get(name) for name in OF_RESPONSE | OF_TUNING}


def rates_table(contents: Contents) -> Table:
    def rows() -> Iterator[Row]:
        for member, groups in fitted_rates(contents):
            neuron = neuron_cells(contents, member)
            yield from (neuron | group for group in groups or [{}])
        yield from _skipped(contents)

    columns = NEURON | rate_columns(contents) | COUNTS | STANDING | ROI
    later = {name: columns.pop(name) for name in _LAST_OF_RATES if name in columns}
    return Table({name: columns[name] for name in _FIRST_OF_RATES} | columns | later, rows())


def firing_rates_table(contents: Contents) -> Table:
    """The rows of `rates`, with the firing rate first and no rate of jumps."""
    if not contents.counted:
        raise NeedsRefit
    rates = rates_table(contents)
    first = ["neuron", "group", *with_ends("spike_rate_hz", ""), "counts", "observed_s"]
    compared = [name for name in rates.columns if name.startswith("spike_")]
    names = [*first, *compared, *STANDING, *ROI]
    return Table({name: rates.columns[name] for name in names}, rates.rows)


def neurons_table(contents: Contents) -> Table:
    tested = contents.responses.neurons if contents.responses else []
    responses = {row.job_id: response_cells(row) for row in tested}
    rows = [
        neuron_cells(contents, member) | responses.get(member.job_id, {})
        for member in contents.experiment.members("summary")
    ]
    columns = NEURON | OF_NEURON | (OF_RESPONSE if tested else {}) | STANDING | ROI
    return Table(columns | (OF_TUNING if tested else {}), [*rows, *_skipped(contents)])


def _skipped(contents: Contents) -> Iterator[Row]:
    for each in (each for each in contents.reading.skipped if each.neuron):
        roi = contents.roi_of(each.name)
        yield {"neuron": each.name, "status": "skipped", "warnings": each.reason, "roi": roi}


def action_potentials_table(contents: Contents) -> Table:
    def rows() -> Iterator[Row]:
        labels = np.array(contents.reading.groups, dtype=object)
        for _, member, listing in contents.action_potentials():
            columns = action_potential_columns(listing, contents.reading)
            columns["group"] = labels[listing.group]
            yield from _rows_of(neuron_cells(contents, member), **columns)

    return Table(NEURON | OF_ACTION_POTENTIAL | COUNTS | ROI, rows())


def spikes_table(contents: Contents) -> Table:
    def rows() -> Iterator[Row]:
        labels = np.array(contents.reading.groups, dtype=object)
        for _, member, jumps in contents.jumps():
            yield from _rows_of(
                {"neuron": member.name},
                time_s=contents.reading.clock.times_of(jumps.frame),
                **vars(jumps) | {"group": labels[jumps.group]},
            )

    return Table(NEURON | OF_JUMP, rows())


def trials_table(contents: Contents) -> Table:
    starts, stops = contents.trials.in_file(contents.reading.clock)
    labels = np.array(contents.trials.labels, dtype=object)[contents.trials.codes]
    columns = {
        "start_s": "The trial's onset.",
        "stop_s": "Its end, if it has a duration.",
        "label": "Its stimulus.",
    }
    ends = np.array([None if np.isnan(stop) else stop for stop in stops.tolist()], dtype=object)
    return Table(columns, _rows_of({}, start_s=starts, stop_s=ends, label=labels))


def responses_table(contents: Contents) -> Table:
    rows = (
        cells | flattened(group) | {"change": group.change, "neuron_change": cells["change"]}
        for cells, group in _by_stimulus(contents)
    )
    group = {"group": "The stimulus."}
    degrees = {"degrees": "The stimulus as an angle, where the labels are angles."}
    columns = NEURON | group | OF_STIMULUS | COUNTS | degrees | OF_RESPONSE | ROI
    return Table(columns | OF_CHANGE | {"neuron_change": OF_RESPONSE["change"]} | OF_TUNING, rows)


def trial_responses_table(contents: Contents) -> Table:
    trials = contents.trials
    of_trials = {
        "trial": np.arange(len(trials)),
        "start_s": trials.in_file(contents.reading.clock)[0],
        "group": np.array(trials.each_label, dtype=object),
    }

    def rows() -> Iterator[Row]:
        for row, counts, seconds in rates_on_trials(contents.experiment):
            yield from _rows_of(
                {"neuron": row.name, "counts": row.counts, "latency_s": row.latency_s}
                | {"roi": contents.roi_of(row.name)},
                **of_trials,
                spike_rate_hz=counts[0] / seconds[0],
                baseline_hz=counts[1] / seconds[1],
                n_action_potentials=counts[0],
                observed_s=seconds[0],
            )

    columns = {
        "trial": "Its row in the table of trials, counted from 0.",
        "start_s": "Its onset.",
        "group": "Its stimulus.",
        "spike_rate_hz": "Action potentials a second in the response window. Empty if under half "
        "of that was observed.",
        "baseline_hz": "The same in the trial's baseline.",
        **COUNTS,
        "n_action_potentials": "Their expected number in the window.",
        "observed_s": "The time of the window's frames that have a value.",
        "latency_s": OF_RESPONSE["latency_s"],
    }
    return Table(NEURON | columns | ROI, rows())


def time_courses_table(contents: Contents) -> Table:
    rows = (
        cells
        | {"group": group.group, "time_s": time_s, "spike_rate_hz": mean}
        | {"spike_rate_hz_lower": lower, "spike_rate_hz_upper": upper}
        for cells, group in _by_stimulus(contents)
        if (course := group.time_course)
        for time_s, mean, lower, upper in zip(
            course.time_s, course.mean, course.lower, course.upper, strict=True
        )
    )
    columns = {"group": "The stimulus.", "time_s": "The middle of the bin, from the onset."}
    columns |= with_ends("spike_rate_hz", "Action potentials a second, over the trials.")
    return Table(NEURON | columns | COUNTS | ROI, rows)


def _by_stimulus(contents: Contents) -> Iterator[tuple[Row, GroupResponse]]:
    for row in default_responses(contents.experiment).neurons:
        cells = {"neuron": row.name, "counts": row.counts, "roi": contents.roi_of(row.name)}
        cells |= response_cells(row)
        yield from ((cells, group) for group in row.groups)


def _rows_of(shared: Row, **columns: Array) -> Iterator[Row]:
    for values in zip(*(column.tolist() for column in columns.values()), strict=True):
        yield shared | dict(zip(columns, values, strict=True))
