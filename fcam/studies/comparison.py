"""Conditions compared over animals, with the same cells on both sides wherever there are such."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from fcam.explaining import nearest
from fcam.recordings.readers.contents import listed, quoted
from fcam.schemas.studies import Question
from fcam.studies.contents import Plan, StudyContents
from fcam.studies.measures import MEASURES, Measure
from fcam_engine import InputError, replicates
from fcam_engine.replicates import Contrast

LABEL = "label"
FEW_EVENTS = 10
"""A cell with fewer says little of its own change."""
Observation = tuple[float, float]
"""A value, and the seconds for which it was observed."""
Cells = dict[str, list[Observation]]
Side = dict[str, Cells]
"""One condition's cells, by animal."""
Getter = Callable[[int], np.ndarray | None]
"""From a recording's number to its neurons x (all, then each label)."""


@dataclass(frozen=True)
class Asked:
    """A `Question` with nothing left open."""

    measure: str
    column: str
    """Of the conditions."""
    conditions: list[str]
    """The reference comes first."""
    replicate: str
    label: str | None


@dataclass(frozen=True)
class Pair:
    """What a test takes of two conditions."""

    other: Side
    reference: Side
    paired: bool
    left_out: list[str]

    @property
    def n_cells(self) -> int:
        sides = self.other, self.reference
        return len({cell for side in sides for cells in side.values() for cell in cells})

    @property
    def can_be_tested(self) -> bool:
        return min(len(self.other), len(self.reference)) > 1

    def difference(self) -> Contrast:
        sides = ([mean_of(cells) for cells in s.values()] for s in (self.other, self.reference))
        return replicates.difference(*sides, paired=self.paired)

    def ratio(self, measure: Measure) -> Contrast:
        def level(animal: str, cells: Cells) -> float:
            return max(mean_of(cells, weights.get(animal)), least_of(cells, measure))

        same = self.same_cells if measure.kind == "rate" else []
        weights = {animal: _weights(self.other[animal], self.reference[animal]) for animal in same}
        sides = ([level(*each) for each in side.items()] for side in (self.other, self.reference))
        return replicates.ratio(*sides, paired=self.paired)

    @property
    def same_cells(self) -> list[str]:
        """The animals whose cells are the same on both sides."""
        both = self.other if self.paired else {}
        return [name for name, cells in both.items() if cells.keys() == self.reference[name].keys()]


def _weights(other: Cells, reference: Cells) -> list[float]:
    """Each cell counts by its own change, however high its rate or wrong its unit.

    The ratio of such means is that of the typical cell. Unlike a mean of the cells' log ratios, it
    is not drawn to 1 by those that hardly fire. A weight is the same on both sides.
    """
    weights = []
    for own in zip(other.values(), reference.values(), strict=True):
        shorter, longer = sorted(sum(seconds for _, seconds in side) for side in own)
        # The noisier side of an unequal pair would lose by its own weight, so those lean less.
        few = FEW_EVENTS / shorter * (longer / shorter)
        weights.append(math.prod(_mean(side) + few for side in own) ** -0.5)
    return weights


def mean_of(cells: Cells, weights: list[float] | None = None) -> float:
    return fmean([_mean(own) for own in cells.values()], weights)


def _mean(observations: list[Observation]) -> float:
    return sum(value for value, _ in observations) / len(observations)


def least_of(cells: Cells, measure: Measure) -> float:
    """Half an event, or half a cell. It stands in for less, since 0 has no logarithm."""
    seconds = [sum(each for _, each in own) for own in cells.values()]
    of_one = {"rate": 1 / sum(seconds), "shared_rate": 1 / max(seconds), "share": 1 / len(cells)}
    return of_one.get(measure.kind, 1e-30) / 2


def choices_of(plan: Plan) -> dict[str, list[str]]:
    """The columns that can be compared, with their values."""
    design = plan.design
    own = [name for name in design.columns if name not in ("file", "animal", "field", "match")]
    columns = {name: list(filter(None, design.values(name))) for name in ["condition", *own]}
    return {name: each for name, each in (columns | {LABEL: plan.labels}).items() if len(each) > 1}


def column_for(plan: Plan, question: Question) -> str:
    """The one whose values are compared. This much of a question can be checked before any fit."""
    design, choices = plan.design, choices_of(plan)
    by, reference = question.by, question.reference
    if by is not None and by not in (*design.columns, LABEL):
        raise InputError("/by", f"There is no column {quoted(by)}, only {listed(design.columns)}.")
    holding = [name for name, values in choices.items() if reference in (None, *values)]
    if reference is None:
        holding = [name for name in holding if name in ("condition", LABEL)]
    column = by if by in holding else holding[0] if holding else None
    if column is None or (len(holding) > 1 and reference and column not in (by, "condition")):
        raise InputError(
            "/reference", _why_no_column(reference, holding, design.values("condition"))
        )
    if question.label is not None and (column == LABEL or question.label not in plan.labels):
        raise InputError(
            "/label", f"To compare conditions under one label, give one of {listed(plan.labels)}."
        )
    if by == LABEL != column:
        raise InputError("/reference", f"To compare labels, give one of {listed(plan.labels)}.")
    if (measure := question.measure) and measure not in MEASURES:
        advice = nearest(measure, MEASURES) or f" There are {', '.join(MEASURES)}."
        raise InputError("/measure", f"There is no measure {quoted(measure)}.{advice}")
    return column


def settled(study: StudyContents, question: Question) -> Asked:
    design, by, column = study.plan.design, question.by, column_for(study.plan, question)
    countable = all("spike_rate_hz" in each.values for each in study.recordings if each.neurons)
    measure = question.measure or ("spike_rate_hz" if countable else "transient_rate_hz")
    if not study.has(measure):
        known = ", ".join(filter(study.has, MEASURES)) or "none"
        raise InputError("/measure", f"These recordings give no {measure}. They give: {known}.")
    replicate = "animal" if by in (None, column) else by
    if replicate == "animal" and len(design.values("animal")) == 1:
        replicate = "cell"
    conditions = sorted(choices_of(study.plan)[column], key=lambda each: each != question.reference)
    return Asked(measure, column, conditions, replicate or "animal", question.label)


def _why_no_column(reference: str | None, holding: list[str], conditions: list[str]) -> str:
    if reference is None:
        return "There is one condition and one label, so nothing to compare. The tables still hold."
    if holding:
        return f"{quoted(reference)} is in the columns {listed(holding)}. Name one of them in `by`."
    return (
        f"There is no condition {quoted(reference)} with another beside it."
        f"{nearest(reference, conditions)} The design has {listed(conditions)}."
    )


def sides_of(study: StudyContents, asked: Asked, getter: Getter | None = None) -> dict[str, Side]:
    """By condition. The values are the measure's, or those that `getter` gives."""
    sides: dict[str, Side] = {
        name: defaultdict(lambda: defaultdict(list)) for name in asked.conditions
    }
    for n, entry in enumerate(study.plan.design.entries):
        own = study.recordings[n]
        values = getter(n) if getter else own.values.get(asked.measure)
        replicate = entry.cells.get(asked.replicate)
        if asked.replicate == "field" and entry.field:
            replicate = "/".join(entry.field)
        if replicate == "":
            raise InputError("/by", f"{entry} has no {asked.replicate}. Fill it in.")
        if values is None:
            continue
        cells = [study.plan.cells.names[n][name] for name in own.neurons]
        for condition, i in _columns(own.labels, entry.cells, asked):
            seen = zip(values[:, i].tolist(), own.values["observed_s"][:, i].tolist(), strict=True)
            for cell, (value, seconds) in zip(cells, seen, strict=True):
                if value == value and seconds:
                    sides[condition][replicate or cell][cell].append((value, seconds))
    return sides


def _columns(labels: list[str], cells: dict[str, str], asked: Asked) -> Iterator[tuple[str, int]]:
    for i, label in enumerate([None, *labels]):
        if asked.column == LABEL:
            yield from [(label, i)] if label else []
        elif label == asked.label and cells[asked.column]:
            yield cells[asked.column], i


def pair_of(other: Side, reference: Side) -> Pair:
    """Paired or not, whichever leaves fewer animals out. The values have no say in that."""
    both = [animal for animal in reference if animal in other]
    single = [animal for animal in other | reference if animal not in both]
    apart = [{a: cells for a, cells in s.items() if a not in both} for s in (other, reference)]
    if len(both) < 2 or (len(both) < len(single) and min(map(len, apart)) > 1):
        return Pair(apart[0], apart[1], False, both)
    matched: tuple[Side, Side] = {}, {}
    for animal in both:
        same = [cell for cell in reference[animal] if cell in other[animal]]
        for kept, side in zip(matched, (other, reference), strict=True):
            kept[animal] = {cell: side[animal][cell] for cell in same or side[animal]}
    return Pair(*matched, True, single)
