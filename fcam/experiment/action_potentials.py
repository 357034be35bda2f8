"""The listed action potentials of one neuron or of all."""

from collections.abc import Sequence

from fcam.experiment.source import Experiment
from fcam.fits.results import result_of, row_of
from fcam.schemas.batches import BatchActionPotentials, NeuronActionPotentials
from fcam_engine import Fit, InputError
from fcam_engine.responses.firing import NeedsRefit
from fcam_engine.results import ActionPotentials

MOST_LABELS_NAMED = 12


def action_potentials(
    experiment: Experiment,
    fdr: float | None = None,
    group: str | None = None,
    offset: int = 0,
    limit: int | None = None,
) -> BatchActionPotentials:
    if group is not None:
        check_label(group, experiment.reading.groups, "/group")
    rows = []
    for member in experiment.members("summary", "listing", "groups", offset=offset, limit=limit):
        row = NeuronActionPotentials(name=member.name, job_id=member.job_id)
        if member.result:
            fit = result_of(row_of(member.result), experiment.reading.sessions)
            listed = action_potentials_of(fit, fdr, group)
            row = row.model_copy(update=vars(listed))
        rows.append(row)
    return BatchActionPotentials(neurons=rows)


def action_potentials_of(fit: Fit, fdr: float | None, group: str | None) -> ActionPotentials:
    if fit.listing is None:
        raise NeedsRefit
    return fit.action_potentials(fdr, group=group)


def check_label(label: str, labels: Sequence[str], pointer: str) -> None:
    if label not in labels:
        named = ", ".join(map(repr, labels[:MOST_LABELS_NAMED]))
        more = " and others" if len(labels) > MOST_LABELS_NAMED else ""
        raise InputError(pointer, f"There is no such group. The groups are {named}{more}.")
