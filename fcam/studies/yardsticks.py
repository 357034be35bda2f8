"""Warnings where two conditions were not measured alike, so that the method could be the effect."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from fcam.report.phrases import p_value, quoted, rounded
from fcam.studies.comparison import LABEL, Asked, Getter, Pair, mean_of, pair_of, sides_of
from fcam.studies.contents import StudyContents
from fcam.studies.measures import YARDSTICKS, Measure
from fcam_engine.results import Notice

NOTABLE_RATIO, NOTABLE_SHARE = 1.2, 0.1
"""A difference this large is warned of if the animals bear it out."""
GLARING = 3.0
"""One this many times as large is warned of anyway, since few animals can bear little out."""
_RATE = Measure("frame rate", "Hz", "", "size")
_SHARES = {
    "left_out": "were left out",
    "below_detection": "may fire without showing it",
    "calibration_mismatch": "contradict their calibration",
}
_ADVICE = "That alone can change what is detected and counted. Rule it out before you report this."


def unlike_yardsticks(study: StudyContents, asked: Asked) -> Iterator[tuple[str, Notice]]:
    """Each with the condition that it is of."""
    if asked.column == LABEL:
        return
    reference, *others = asked.conditions

    def pairs(getter: Getter) -> Iterator[tuple[str, Pair]]:
        sides = sides_of(study, asked, getter)
        found = ((name, pair_of(sides[name], sides[reference])) for name in others)
        return ((name, pair) for name, pair in found if pair.can_be_tested)

    def notice(message: str) -> Notice:
        return Notice("yardstick_differs", f"{message} {_ADVICE}")

    for name, measure in (YARDSTICKS | {"frame_rate_hz": _RATE}).items():
        for condition, pair in pairs(partial(_values, study, name)):
            found = pair.ratio(measure)
            if _stands_out(math.log(found.estimate.mean) / math.log(NOTABLE_RATIO), found.p):
                yield (
                    condition,
                    notice(
                        f"The {measure.noun} in {quoted([condition])} is "
                        f"{rounded(found.estimate.mean, 2)} times that in {quoted([reference])} "
                        f"({p_value(found.p)})."
                    ),
                )
    for name, fate in _SHARES.items():
        for condition, pair in pairs(partial(_values, study, name)):
            found = pair.difference()
            if _stands_out(found.estimate.mean / NOTABLE_SHARE, found.p):
                own, base = (
                    np.mean([*map(mean_of, s.values())]) for s in (pair.other, pair.reference)
                )
                yield (
                    condition,
                    notice(
                        f"In {quoted([condition])} {own:.0%} of the cells {fate}, and in "
                        f"{quoted([reference])} {base:.0%}."
                    ),
                )


def _stands_out(size: float, p: float) -> bool:
    return abs(size) > (1 if p < 0.05 else GLARING)


def _values(study: StudyContents, name: str, n: int) -> np.ndarray | None:
    own = study.recordings[n]
    if name in YARDSTICKS or not own.neurons:
        return own.values.get(name)
    of_all = {"frame_rate_hz": own.frame_rate_hz}
    of_all["left_out"] = 1 - len(own.neurons) / study.plan.n_neurons[n]
    values = [[of_all.get(name, name in codes.split())] for codes in own.codes]
    return np.broadcast_to(np.array(values, dtype=np.float64), own.values["observed_s"].shape)
