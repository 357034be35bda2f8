"""The listed action potentials of one neuron or of all."""

from collections.abc import Sequence

from fcam_engine import InputError
from fcam_engine.posterior import list_action_potentials
from fcam_engine.responses.firing import NeedsRefit
from fcam_engine.results import ActionPotentials
from fcam_io.experiment.source import Experiment, Result
from fcam_io.schemas.batches import BatchActionPotentials, NeuronActionPotentials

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
            listed = action_potentials_of(member.result, labels, fdr, group)
            row = row.model_copy(update=vars(listed) | {"counts": member.result.summary.counts})
        rows.append(row)
    return BatchActionPotentials(neurons=rows)


def action_potentials_of(
    result: Result, labels: tuple[str, ...], fdr: float | None, group: str | None
) -> ActionPotentials:
    """The threshold is the whole trace's, whichever group is asked for."""
    if result.listing is None:
        raise NeedsRefit
    listed = list_action_potentials(result.summary, result.listing, labels, fdr)
    chosen = [each for each in listed.action_potentials if group in (None, each.group)]
    return ActionPotentials(listed.fdr, chosen)


def check_label(label: str, labels: Sequence[str], pointer: str) -> None:
    if label not in labels:
        named = ", ".join(map(repr, labels[:MOST_LABELS_NAMED]))
        more = " and others" if len(labels) > MOST_LABELS_NAMED else ""
        raise InputError(pointer, f"There is no such group. The groups are {named}{more}.")
