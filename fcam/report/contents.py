"""The data in report.html: the answers of the API, cut down to what a file can carry."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fcam.experiment.schedule import schedule_of
from fcam.experiment.source import Experiment, Member
from fcam.experiment.summary import called, listed
from fcam.recordings.trials import listed_trials
from fcam.schemas.batches import NeuronSummary
from fcam.schemas.inspection import Reading
from fcam_engine import Fit
from fcam_engine.responses.answers import BatchResponses, Ensembles, ResponsesRow

MOST_TRACE_FRAMES = 600_000
MOST_SPIKE_TIMES = 1_500_000
MOST_RATES = 50_000
MOST_TIME_COURSES = 20_000
"""Each of these is over all the neurons together."""
TIME_DECIMALS = 4


def contents_of(
    experiment: Experiment, responses: BatchResponses | None, ensembles: Ensembles | None
) -> dict[str, Any]:
    reading = experiment.reading
    trials = listed_trials(schedule_of(experiment).trials, reading.clock)
    rates_fit = reading.n_neurons * len(reading.groups) <= MOST_RATES
    rows = [_row(member, rates_fit) for member in experiment.members("summary", "rates")]
    return {
        "recording": reading.model_dump(exclude={"origin"}),
        "summary": {"groups": reading.groups, "neurons": rows},
        "raster": {"epochs": [], "neurons": list(_raster_rows(experiment))},
        "trials": [trial.model_dump() for trial in trials],
        "responses": responses and _lightened(responses),
        "ensembles": ensembles.ensembles if ensembles else [],
        "traces": list(_traces(experiment, responses)),
    }


def _row(member: Member, with_rates: bool) -> dict[str, Any]:
    """A row of the summary without its partition, which is stored with a groups x groups matrix."""
    row = NeuronSummary(
        name=member.name, job_id=member.job_id, status=member.status, error=member.error
    ).model_dump()
    if member.result is None:
        return row
    summary = member.result.summary
    return row | {
        "n_action_potentials": summary.n_action_potentials,
        "counts": summary.counts,
        "n_spikes": summary.n_spikes,
        "decay_time_s": summary.parameters.decay_time_s,
        "warnings": summary.warnings,
        "rates": member.result.rates.groups if with_rates else [],
    }


def _lightened(responses: BatchResponses) -> BatchResponses:
    """Where there are too many time courses, only the most responsive neurons keep theirs."""
    ranked = sorted(responses.neurons, key=_interest)
    kept = {row.name for row in ranked[: MOST_TIME_COURSES // (len(responses.design.groups) or 1)]}
    rows = [
        row
        if row.name in kept
        else replace(row, groups=[replace(group, time_course=None) for group in row.groups])
        for row in responses.neurons
    ]
    return replace(responses, neurons=rows)


def _interest(row: ResponsesRow) -> tuple[float, float, float]:
    """The order in which the file offers its neurons: the most clearly selective first."""
    index = row.direction_index or row.orientation_index or 0
    return (row.selective_p or 1) if row.preferred else 1, row.responsive_p or 1, -index


def _raster_rows(experiment: Experiment) -> Iterator[dict[str, Any]]:
    room = MOST_SPIKE_TIMES
    for member in experiment.members("summary", "candidates", "listing"):
        frames = times = None
        if (result := member.result) and result.listing is not None:
            positions = result.listing.position[listed(result.summary, result.listing)]
            times = _times(positions, experiment.reading)
        elif result:
            frames = result.candidates.frame[called(result.summary, result.candidates)]
        room -= sum(len(each) for each in (frames, times) if each is not None)
        if room < 0:
            return
        yield {"name": member.name, "frames": frames, "action_potential_times_s": times}


def _traces(experiment: Experiment, responses: BatchResponses | None) -> Iterator[dict[str, Any]]:
    """Of as many neurons as there is room for, the most clearly responsive first."""
    interest = {row.name: _interest(row) for row in (responses.neurons if responses else ())}
    members = enumerate(experiment.members())
    fitted = [(interest[each.name], n) for n, each in members if each.name in interest]
    for _, position in islice(sorted(fitted), MOST_TRACE_FRAMES // experiment.reading.n_frames):
        for member in experiment.members("summary", "frames", "listing", offset=position, limit=1):
            if member.result:
                yield {"name": member.name} | _trace(member.result, experiment.reading)


def _trace(result: Fit, reading: Reading) -> dict[str, Any]:
    frames, listing = result.frames, result.listing
    assert listing is not None and frames.spike_rate_hz is not None
    chosen = listed(result.summary, listing)
    columns = {
        "time_s": _times(listing.position[chosen], reading),
        "earliest_s": _times(listing.earliest[chosen], reading),
        "latest_s": _times(listing.latest[chosen], reading),
        "probability": listing.probability[chosen].round(3),
    }
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    decimals = 3 - int(np.log10(float(np.nanmax(frames.trace) - np.nanmin(frames.trace)) or 1))
    return {
        "trace": frames.trace.astype(np.float64).round(decimals),
        "calcium": frames.calcium.astype(np.float64).round(decimals),
        "spike_rate_hz": frames.spike_rate_hz.astype(np.float64).round(2),
        "listing": {"fdr": result.summary.fdr, "action_potentials": rows},
    }


def _times(positions: NDArray[np.float64], reading: Reading) -> NDArray[np.float64]:
    return np.asarray(reading.clock.times_of(positions).round(TIME_DECIMALS), dtype=np.float64)
