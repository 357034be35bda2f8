"""Which of a recording's neurons are fitted, and under what names."""

from collections import Counter

from fcam.recordings.readers.contents import FoundNeuron, listed
from fcam.recordings.readers.context import Context
from fcam.schemas.arrays import LONGEST_LABEL
from fcam.schemas.inspection import Skipped
from fcam_engine import InputError


def name_neurons(neurons: list[FoundNeuron], given: list[str] | None, context: Context) -> None:
    if given is not None and len(given) != len(neurons):
        raise InputError(
            "/names",
            f"There are {len(neurons)} neurons, any rejected ones included, but {len(given)} "
            "names. Give one name a neuron.",
        )
    wanted = [name[:LONGEST_LABEL] for name in given or (neuron.name for neuron in neurons)]
    if repeated := [name for name, count in Counter(wanted).items() if count > 1]:
        context.report.warn(
            "names_repeated",
            f"Several neurons are named {listed(repeated)}. The later ones were numbered.",
        )
    taken, seen = set(wanted), Counter[str]()
    for neuron, name in zip(neurons, wanted, strict=True):
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        neuron.name = name if seen[name] == 1 else f"{name} ({seen[name]})"


def select_neurons(
    neurons: list[FoundNeuron], context: Context
) -> tuple[list[FoundNeuron], list[Skipped]]:
    if (wanted := context.options.neurons) is not None:
        known = {neuron.name: neuron for neuron in neurons}
        if unknown := [name for name in wanted if name not in known]:
            raise InputError(
                "/neurons", f"No neuron is named {listed(unknown)}. The file has {listed(known)}."
            )
        return [known[name] for name in dict.fromkeys(wanted)], []
    if context.options.include_rejected:
        return neurons, []
    skipped = [
        Skipped(name=neuron.name, reason=neuron.rejected) for neuron in neurons if neuron.rejected
    ]
    if neurons and len(skipped) == len(neurons):
        raise InputError(
            "/include_rejected",
            f"Every neuron is rejected. {skipped[0].name}: "
            f"{skipped[0].reason} To fit them anyway, give include_rejected.",
        )
    return [neuron for neuron in neurons if not neuron.rejected], skipped
