"""Responses, tuning and ensembles, for one neuron or for a recording's.

The neurons of a recording are taken one at a time, and none is kept whole.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from fcam_engine.clock import Clock
from fcam_engine.responses.answers import (
    BatchResponses,
    BatchTuning,
    Ensemble,
    Ensembles,
    Kind,
    NeuronResponses,
    Responses,
    ResponsesRow,
    TrialDesign,
    Tuning,
    TuningRow,
)
from fcam_engine.responses.firing import Firing
from fcam_engine.responses.grouping import Grouping
from fcam_engine.responses.joint_activity import FEWEST_BINS, Fluctuations, firing_together
from fcam_engine.responses.layout import Layout
from fcam_engine.responses.like_responses import Profile, profile_of, responding_alike
from fcam_engine.responses.options import Schedule
from fcam_engine.responses.runs import Floats
from fcam_engine.responses.significance import LEVEL, q_values
from fcam_engine.responses.trial_responses import TrialAnalysis
from fcam_engine.responses.tuning import Behaviour, Bins, TuningAnalysis
from fcam_engine.results import Notice

MOST_COURSE_BINS = 3_000_000
"""Over the groups and the listed neurons of one answer."""
CLEAR_DIRECTION = 0.15

_NO_TRIALS = Notice(
    "no_trials", "There are no trials to respond to. Give them as `trials`, which needs no refit."
)
_NO_DESIGN = TrialDesign([], 0, None, None, 0, [], None, None)


@dataclass(frozen=True, eq=False)
class Neuron:
    name: str
    job_id: str
    firing: Firing


def responses_of(firing: Firing, schedule: Schedule, times_s: Floats | None = None) -> Responses:
    """With the `times_s` of its action potentials, each group gets its raster."""
    if not len(schedule.trials):
        return Responses(
            **vars(NeuronResponses(firing.counts)), design=_NO_DESIGN, warnings=[_NO_TRIALS]
        )
    analysis = TrialAnalysis(Layout.of(schedule, firing.clock))
    found = analysis.describe(firing, analysis.verdict(firing), times_s=times_s)
    warnings = analysis.warnings(len(schedule.trials))
    warnings += _uncounted(int(_holds(found.selective_p) and _is_spikeless(firing)))
    return Responses(**vars(found), design=analysis.design(), warnings=warnings)


def responses_of_all(
    neurons: Iterable[Neuron],
    clock: Clock,
    schedule: Schedule,
    listed: range,
    *,
    time_courses: bool = True,
) -> BatchResponses:
    """All are tested, since each one's q depends on all. Those at `listed` positions get a row."""
    if not len(schedule.trials):
        rows = [
            ResponsesRow(each.firing.counts, name=each.name, job_id=each.job_id) for each in neurons
        ]
        shown = rows[listed.start : listed.stop]
        return BatchResponses(_NO_DESIGN, len(rows), None, None, shown, [], [_NO_TRIALS])
    analysis, warnings = TrialAnalysis(Layout.of(schedule, clock)), []
    bins_a_neuron = len(analysis.layout.labels) * len(analysis.time_s)
    if time_courses and len(listed) * bins_a_neuron > MOST_COURSE_BINS:
        message = (
            "The time courses are left out, as there are too many for one answer. Ask for "
            f"{MOST_COURSE_BINS // bins_a_neuron} neurons at a time, with `offset` and `limit`."
        )
        time_courses, warnings = False, [Notice("time_courses_left_out", message)]
    p_values, spikeless, described = [], [], []
    for position, neuron in enumerate(neurons):
        verdict = analysis.verdict(neuron.firing)
        p_values.append((verdict.responsive_p, verdict.selective_p))
        spikeless.append(_is_spikeless(neuron.firing))
        if position in listed:
            found = analysis.describe(neuron.firing, verdict, time_courses=time_courses)
            described.append((position, {"name": neuron.name, "job_id": neuron.job_id}, found))
    responsive, selective = (q_values([pair[test] for pair in p_values]) for test in (0, 1))
    rows = []
    for position, identity, found in described:
        fields: dict[str, Any] = vars(found) | identity
        fields |= {"responsive_q": responsive[position], "selective_q": selective[position]}
        fields |= {} if _holds(selective[position]) else {"preferred": None}
        fields |= {} if _holds(responsive[position]) else {"change": None}
        rows.append(ResponsesRow(**fields))
    warnings += analysis.warnings(len(schedule.trials))
    warnings += _uncounted(sum(map(_holds, compress(selective, spikeless))))
    n_found = _n_holding(responsive), _n_holding(selective)
    return BatchResponses(analysis.design(), len(p_values), *n_found, rows, [], warnings)


def tuning_of(firing: Firing, behaviour: Behaviour, bins: Bins) -> Tuning:
    analysis = TuningAnalysis(behaviour, bins, firing.clock)
    return Tuning(
        **vars(analysis.describe(firing)),
        edges=[edges.tolist() for edges in analysis.edges],
        occupancy_s=analysis.occupancy_s,
        warnings=analysis.warnings(),
    )


def tuning_of_all(
    neurons: Iterable[Neuron], clock: Clock, behaviour: Behaviour, bins: Bins
) -> BatchTuning:
    analysis = TuningAnalysis(behaviour, bins, clock)
    found = [(each.name, each.job_id, analysis.describe(each.firing)) for each in neurons]
    q = q_values([tuning.tuning_p for *_, tuning in found])
    rows = [
        TuningRow(**vars(tuning), name=name, job_id=job_id, tuning_q=own)
        for (name, job_id, tuning), own in zip(found, q, strict=True)
    ]
    edges, n_tuned = [edges.tolist() for edges in analysis.edges], _n_holding(q) or 0
    return BatchTuning(
        edges, analysis.occupancy_s, len(rows), n_tuned, rows, [], analysis.warnings()
    )


def ensembles_among(
    neurons: Iterable[Neuron], clock: Clock, schedule: Schedule, kind: Kind | None = None
) -> Ensembles:
    layout = Layout.of(schedule, clock) if len(schedule.trials) else None
    analysis = TrialAnalysis(layout) if layout and kind != "activity" else None
    fluctuations = Fluctuations(clock, layout) if kind != "responses" else None
    warnings = [_NO_TRIALS] if kind == "responses" and layout is None else []
    if fluctuations and fluctuations.n_bins < FEWEST_BINS:
        message = "The recording is too short to show which neurons fire together."
        fluctuations, warnings = None, [Notice("too_short", message)]
    names, profiles, activity = [], [], []
    for neuron in neurons:
        names.append(neuron.name)
        if analysis:
            profiles.append(profile_of(neuron.firing, analysis))
        if fluctuations:
            activity.append(fluctuations.of(neuron.firing))
    found: list[Ensemble] = []
    if analysis:
        found += _by_responses(profiles, names, analysis.layout)
        warnings += analysis.warnings(len(schedule.trials))
    if len(activity) > 1:
        rows = np.array(activity)
        activity.clear()
        found += [_ensemble("activity", group, names, r) for group, r in firing_together(rows)]
    return Ensembles(found, len(names), [], warnings)


def _by_responses(profiles: list[Profile], names: list[str], layout: Layout) -> Iterable[Ensemble]:
    shaped = [i for i, q in enumerate(q_values([each.p for each in profiles])) if _holds(q)]
    for group, correlation, mean in responding_alike([profiles[i] for i in shaped]):
        preferred = layout.labels[mean.argmax()] if len(layout.labels) > 1 else None
        degrees = None
        if layout.angles:
            indices = layout.angles.indices(mean)
            is_directed = layout.angles.kind == "directions"
            strength = indices.direction_index if is_directed else indices.orientation_index
            degrees = indices.preferred_degrees if (strength or 0) > CLEAR_DIRECTION else None
        yield _ensemble(
            "responses", group, [names[i] for i in shaped], correlation, preferred, degrees
        )


def _ensemble(
    kind: Kind,
    group: Grouping,
    names: list[str],
    correlation: float,
    preferred: str | None = None,
    degrees: float | None = None,
) -> Ensemble:
    membership, together = (
        x.astype(np.float64).round(3).tolist() for x in (group.membership, group.together)
    )
    members = [names[i] for i in group.members]
    return Ensemble(kind, members, membership, together, correlation, preferred, degrees)


def _is_spikeless(firing: Firing) -> bool:
    return bool(firing.expected.sum() < 1)


def _uncounted(n_neurons: int) -> list[Notice]:
    message = (
        f"In {n_neurons} of the selective neurons the fit counts no action potential, and only the "
        "trace differs between the stimuli. That is a response too weak or too brief to count, or "
        "light from the stimulus or from other cells. Look at the trace before you count it."
    )
    return [Notice("uncounted_responses", message)] if n_neurons else []


def _holds(q: float | None) -> bool:
    return q is not None and q < LEVEL


def _n_holding(q: Sequence[float | None]) -> int | None:
    return None if all(each is None for each in q) else sum(map(_holds, q))
