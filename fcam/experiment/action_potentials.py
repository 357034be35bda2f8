"""The listed action potentials of one neuron or of all."""

from collections.abc import Sequence

import numpy as np

from fcam.experiment.source import Experiment
from fcam.schemas.batches import BatchActionPotentials, NeuronActionPotentials
from fcam_engine import Fit, InputError
from fcam_engine.clock import Clock, Session
from fcam_engine.posterior import list_action_potentials
from fcam_engine.responses.firing import NeedsRefit
from fcam_engine.results import ActionPotential, ActionPotentials

MOST_LABELS_NAMED = 12


def action_potentials(
    experiment: Experiment,
    fdr: float | None = None,
    group: str | None = None,
    offset: int = 0,
    limit: int | None = None,
) -> BatchActionPotentials:
    labels = tuple(experiment.reading.groups)
    if group is not None:
        check_label(group, labels, "/group")
    rows = []
    for member in experiment.members("summary", "listing", offset=offset, limit=limit):
        row = NeuronActionPotentials(name=member.name, job_id=member.job_id)
        if member.result:
            listed = action_potentials_of(
                member.result, labels, experiment.reading.sessions, fdr, group
            )
            row = row.model_copy(update=vars(listed) | {"counts": member.result.summary.counts})
        rows.append(row)
    return BatchActionPotentials(neurons=rows)


def action_potentials_of(
    result: Fit,
    labels: tuple[str, ...],
    sessions: Sequence[Session],
    fdr: float | None,
    group: str | None,
) -> ActionPotentials:
    """The threshold is the whole trace's, whichever group is asked for."""
    if result.listing is None:
        raise NeedsRefit
    listed = list_action_potentials(result.summary, result.listing, labels, fdr)
    chosen = [each for each in listed.action_potentials if group in (None, each.group)]
    times = np.array([each.time_s for each in chosen])
    paused = Clock.of(result.summary, sessions).in_file(times) - times
    return ActionPotentials(listed.fdr, list(map(_later, chosen, paused.tolist())))


def _later(each: ActionPotential, by_s: float) -> ActionPotential:
    times = (each.time_s + by_s, each.earliest_s + by_s, each.latest_s + by_s)
    return ActionPotential(*times, each.probability, each.group) if by_s else each


def check_label(label: str, labels: Sequence[str], pointer: str) -> None:
    if label not in labels:
        named = ", ".join(map(repr, labels[:MOST_LABELS_NAMED]))
        more = " and others" if len(labels) > MOST_LABELS_NAMED else ""
        raise InputError(pointer, f"There is no such group. The groups are {named}{more}.")
