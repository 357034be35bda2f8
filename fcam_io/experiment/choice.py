"""Some of a recording's neurons, as an `Experiment` of their own."""

from collections.abc import Iterator
from itertools import groupby

from fcam_engine import InputError
from fcam_engine.responses.options import Selection
from fcam_io.experiment.source import Experiment, Member, View
from fcam_io.readers.recording import listed
from fcam_io.schemas.inspection import Skipped


def chosen(whole: Experiment, selection: Selection) -> Experiment:
    """The neurons that `selection` leaves. The others join `reading.skipped`, with the reason."""
    if selection.neurons is None and not selection.exclude and not selection.exclude_warnings:
        return whole
    wanted = None if selection.neurons is None else set(selection.neurons)
    unwanted, codes = set(selection.exclude or ()), set(selection.exclude_warnings or ())
    names, positions, left_out = set(), [], []
    for position, member in enumerate(whole.members(*(["summary"] if codes else []))):
        names.add(member.name)
        warnings = member.result.summary.warnings if codes and member.result else []
        found = [each.code for each in warnings if codes & {each.code, "any"}]
        if member.name in unwanted or (wanted is not None and member.name not in wanted):
            left_out.append(Skipped(name=member.name, reason="It was left out by name."))
        elif found:
            reason = f"It was left out for the warning {found[0]}."
            left_out.append(Skipped(name=member.name, reason=reason))
        else:
            positions.append(position)
    names |= {skipped.name for skipped in whole.reading.skipped}
    for pointer, given in (("/neurons", wanted or set()), ("/exclude", unwanted)):
        if unknown := sorted(given - names):
            raise InputError(
                pointer, f"There is no neuron {listed(unknown)}. There are {listed(sorted(names))}."
            )
    if not positions:
        raise InputError("/neurons", "This choice leaves no neuron. Leave fewer out.")
    return _Chosen(whole, positions, left_out)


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
