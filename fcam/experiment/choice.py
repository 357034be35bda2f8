"""Some of a recording's neurons, as an `Experiment` of their own."""

from collections.abc import Iterator, Mapping
from itertools import groupby

from fcam.experiment.source import Experiment, Member, View
from fcam.recordings.readers.contents import listed
from fcam.schemas.inspection import Reading, Skipped
from fcam_engine import InputError
from fcam_engine.responses.options import Selection
from fcam_engine.results import Notice


def chosen(whole: Experiment, selection: Selection) -> Experiment:
    """The neurons that `selection` leaves. The others join `reading.skipped`, with the reason."""
    if selection.neurons is None and not selection.exclude and not selection.exclude_warnings:
        return whole
    neurons = warnings_of(whole, selection)
    left_out = left_out_by(selection, neurons, whole.reading)
    names = {each.name for each in left_out}
    return _Chosen(whole, [i for i, name in enumerate(neurons) if name not in names], left_out)


def warnings_of(experiment: Experiment, selection: Selection) -> dict[str, list[Notice]]:
    """Each neuron's, by name. They are read only if `selection` goes by them."""
    if not selection.exclude_warnings:
        return {member.name: [] for member in experiment.members()}
    members = experiment.members("summary")
    return {each.name: each.result.summary.warnings if each.result else [] for each in members}


def left_out_by(
    selection: Selection, neurons: Mapping[str, list[Notice]], reading: Reading
) -> list[Skipped]:
    wanted, unwanted = set(selection.neurons or ()), set(selection.exclude or ())
    known = neurons.keys() | {skipped.name for skipped in reading.skipped}
    for pointer, given in (("/neurons", wanted), ("/exclude", unwanted)):
        if unknown := sorted(given - known):
            raise InputError(
                pointer, f"There is no neuron {listed(unknown)}. There are {listed(neurons)}."
            )
    codes, left_out = set(selection.exclude_warnings or ()), []
    for name, warnings in neurons.items():
        if name in unwanted or (selection.neurons is not None and name not in wanted):
            left_out.append(Skipped(name=name, reason="It was left out by name."))
        elif found := [each.code for each in warnings if _is_meant(each.code, codes)]:
            reason = f"It was left out for the warning {found[0]}."
            left_out.append(Skipped(name=name, reason=reason))
    if len(left_out) == len(neurons):
        raise InputError("/neurons", "This choice leaves no neuron. Leave fewer out.")
    return left_out


def _is_meant(code: str, codes: set[str]) -> bool:
    """`any` passes over the warnings that every neuron of a preset has."""
    return code in codes or ("any" in codes and code not in ("approximate", "published_sampler"))


class _Chosen(View):
    def __init__(self, whole: Experiment, positions: list[int], left_out: list[Skipped]) -> None:
        changes = {"n_neurons": len(positions), "skipped": whole.reading.skipped + left_out}
        super().__init__(whole)
        self.reading = whole.reading.model_copy(update=changes)
        self._positions = positions

    def members(self, *parts: str, offset: int = 0, limit: int | None = None) -> Iterator[Member]:
        numbered = enumerate(self._positions[offset:][:limit])
        for _, neighbours in groupby(numbered, lambda pair: pair[1] - pair[0]):
            run = [position for _, position in neighbours]
            yield from self._whole.members(*parts, offset=run[0], limit=len(run))
