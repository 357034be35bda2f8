"""A study's answer to a question: the numbers, the warnings, the words and the figure's values."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from fcam.recordings.readers.contents import listed
from fcam.report import epochs
from fcam.report.methods import REFERENCES
from fcam.report.phrases import counted, p_value, quoted, rounded
from fcam.schemas.studies import Comparison, Question, StudyFigure, StudyReport
from fcam.studies.comparison import (
    FEW_EVENTS,
    Asked,
    Pair,
    choices_of,
    least_of,
    mean_of,
    pair_of,
    settled,
    sides_of,
)
from fcam.studies.contents import Plan, StudyContents
from fcam.studies.measures import MEASURES
from fcam.studies.yardsticks import unlike_yardsticks
from fcam_engine import InputError
from fcam_engine.population import FEWEST
from fcam_engine.replicates import holm
from fcam_engine.results import Notice

_TESTS = {"paired": "a paired t-test", "student": "Student's t-test", "welch": "Welch's t-test"}
_OF_FIRING = ("spike_rate_hz", "response_hz", "evoked_hz", "responsive")


def study_report(study: StudyContents, question: Question) -> StudyReport:
    asked = settled(study, question)
    reference, *others = asked.conditions
    sides = sides_of(study, asked)
    pairs = {name: pair_of(sides[name], sides[reference]) for name in others}
    doubts = [(name, each) for name in others for each in _doubts(name, pairs[name], asked)]
    pairs = {name: pair for name, pair in pairs.items() if pair.can_be_tested}
    if not pairs:
        raise InputError("/by" if question.by else "/measure", doubts[0][1].message)
    doubts += unlike_yardsticks(study, asked)
    rows = [
        _comparison(name, pair, asked, [each.code for of, each in doubts if of == name])
        for name, pair in pairs.items()
    ]
    adjusted = zip(rows, holm([row.p for row in rows]), strict=True)
    rows = [row.model_copy(update={"p_adjusted": p}) for row, p in adjusted]
    return StudyReport(
        comparisons=rows,
        findings=[each for row in rows for each in _findings(row, asked, len(rows))],
        methods=" ".join(_methods(study, asked, rows, pairs)),
        references=REFERENCES,
        figure=_figure(study, asked, pairs),
        warnings=[*dict.fromkeys(each for _, each in doubts), *reading_warnings(study)],
        measures={name: each.title for name, each in MEASURES.items() if study.has(name)},
        references_by_column=choices_of(study.plan),
    )


def reading_warnings(study: StudyContents) -> list[Notice]:
    return guesses_of(study.plan, [each.warnings for each in study.recordings])


def guesses_of(plan: Plan, of_recordings: list[list[Notice]]) -> list[Notice]:
    """Of the design, the matching and the recordings. One that several share is given once."""
    rows = defaultdict(list)
    for entry, warnings in zip(plan.design.entries, of_recordings, strict=True):
        for each in warnings:
            rows[each].append(entry)
    merged = [
        Notice(each.code, f"{own[0]}{f' and {len(own) - 1} more' * (len(own) > 1)}: {each.message}")
        for each, own in rows.items()
    ]
    return [*plan.design.warnings, *plan.cells.warnings, *merged]


def _doubts(name: str, pair: Pair, asked: Asked) -> Iterator[Notice]:
    unit, both = asked.replicate, quoted([name, asked.conditions[0]])
    if not pair.can_be_tested:
        yield Notice(
            "too_few",
            f"To compare {both} takes two of {quoted([unit])} with a {asked.measure} in both, or "
            "two in each.",
        )
    elif unit == "cell":
        yield Notice(
            "one_animal",
            "There is one animal, so its cells were the unit of the test, and the claim is about "
            "this animal alone. Cells that were recorded together are not independent.",
        )
    elif pair.left_out:
        why = "only one" if pair.paired else "both"
        message = f"The {unit} {listed(pair.left_out)} is in {why} of {both}, and was left out."
        yield Notice("animals_left_out", message)


def _comparison(name: str, pair: Pair, asked: Asked, codes: list[str]) -> Comparison:
    measure, difference = MEASURES[asked.measure], pair.difference()
    ratio = None if measure.kind == "signed" else pair.ratio(measure)
    sides = (pair.other, pair.reference)
    if ratio and any(mean_of(c) < least_of(c, measure) for s in sides for c in s.values()):
        codes = [*codes, "near_zero"]
    return Comparison(
        condition=name,
        ratio=ratio.estimate.mean if ratio else None,
        ratio_lower=ratio.estimate.lower if ratio else None,
        ratio_upper=ratio.estimate.upper if ratio else None,
        p=(ratio or difference).p,
        p_adjusted=1,
        n_animals=1 if asked.replicate == "cell" else len(pair.other | pair.reference),
        n_neurons=pair.n_cells,
        difference=difference.estimate.mean,
        difference_lower=difference.estimate.lower,
        difference_upper=difference.estimate.upper,
        reference=asked.conditions[0],
        measure=asked.measure,
        replicate=asked.replicate,
        test=difference.test,
        warnings=" ".join(dict.fromkeys(codes)),
    )


def _findings(row: Comparison, asked: Asked, n_rows: int) -> Iterator[str]:
    measure, base = MEASURES[asked.measure], quoted([row.reference])
    what = f"the {measure.noun}" + (f" under {quoted([asked.label])}" if asked.label else "")
    who = f"{counted(row.n_neurons, 'cell')} of one animal"
    if row.replicate != "cell":
        units = "animals" if row.replicate == "animal" else f"values of {quoted([row.replicate])}"
        who = f"{row.n_animals} {units}, {counted(row.n_neurons, 'cell')}"
    if row.ratio and row.ratio_lower is not None and row.ratio_upper:
        size = f"was {rounded(row.ratio)} times that in {base}"
        ends = row.ratio_lower, row.ratio_upper
    else:
        size = f"differed from that in {base} by {row.difference:+.3g} {measure.unit}".rstrip()
        ends = row.difference_lower, row.difference_upper
    p = p_value(row.p_adjusted) + (f", adjusted for {n_rows} comparisons" if n_rows > 1 else "")
    yield (
        f"In {quoted([row.condition])} {what} {size} (95% interval {rounded(ends[0])} to "
        f"{rounded(ends[1])}; {p}; {who})."
    )
    if row.p_adjusted > 0.05:
        yield "That shows no difference, and rules out only what lies outside the interval."
    if "near_zero" in row.warnings:
        yield "A mean near 0 was raised to half an event, so the ratio's size is only a bound."
    if "yardstick_differs" in row.warnings:
        yield "The two were not measured alike: see the warnings."
    if row.replicate == "cell":
        yield "This is a claim about that animal, and about no other."


def _methods(
    study: StudyContents, asked: Asked, rows: list[Comparison], pairs: dict[str, Pair]
) -> Iterator[str]:
    fitted, design = [each for each in study.recordings if each.neurons], study.plan.design
    times_seen = Counter(cell for own in study.plan.cells.names for cell in own.values()).values()
    measure, unit = MEASURES[asked.measure], asked.replicate
    versions = " and ".join(sorted({f"{each.version} ({each.preset} preset)" for each in fitted}))
    yield (
        f"{counted(len(fitted), 'recording')} of {counted(len(design.values('animal')), 'animal')} "
        f"were analysed with fcam {versions}, which is based on the finite common atom model "
        "(D'Angelo et al., 2023)."
    )
    yield from study.plan.cells.notes
    if asked.measure not in _OF_FIRING:
        yield epochs.METHODS
    else:
        if max(times_seen) > 1:
            yield (
                "All recordings of a cell were fitted with one calibration of its kinetics and of "
                "the size of an action potential, from the recording with the most events."
            )
        if sum(n == 1 for n in times_seen) >= FEWEST:
            yield "Cells that were recorded once shared a prior that was blind to their condition."
        counts = [each for own in fitted for each in own.counts]
        if n_relative := counts.count("relative"):
            yield (
                f"In {n_relative:,} of {counted(len(counts), 'trace')} the size of one action "
                "potential was not settled, so rates are relative; none was left out for that."
            )
    if unit != "cell":
        yield (
            f"The {measure.noun} was averaged over the cells of each {unit} in each condition, "
            f"and the {unit} was the unit of replication."
        )
        if any(pair.same_cells for pair in pairs.values()):
            yield "Where cells were recorded in both conditions, only those were used."
            if measure.kind == "rate":
                yield (
                    "For the ratio, each was weighted by the inverse geometric mean of its two "
                    f"rates, with {FEW_EVENTS} or more events added to each."
                )
    tests = " or ".join(dict.fromkeys(_TESTS[row.test] for row in rows))
    values = "The cells of the one animal" if unit == "cell" else "These means"
    scale = "" if measure.kind == "signed" else " on their logarithms"
    yield f"{values} were compared by {tests}{scale}, two-sided, with a 95% confidence interval."
    if len(rows) > 1:
        yield f"P-values were adjusted for {len(rows)} comparisons by Holm's method."


def _figure(study: StudyContents, asked: Asked, pairs: dict[str, Pair]) -> StudyFigure:
    reference = {name: cells for pair in pairs.values() for name, cells in pair.reference.items()}
    sides = [reference, *(pair.other for pair in pairs.values())]
    animals = [] if asked.replicate == "cell" else [name for side in sides for name in side]
    title = MEASURES[asked.measure].title
    if asked.measure in _OF_FIRING and any("relative" in each.counts for each in study.recordings):
        title = title.replace("(Hz)", "(relative Hz)")
    return StudyFigure(
        title=title,
        conditions=[asked.conditions[0], *pairs],
        cells=[
            [mean_of({cell: own}) for cells in side.values() for cell, own in cells.items()]
            for side in sides
        ],
        animals={
            name: [mean_of(side[name]) if name in side else None for side in sides]
            for name in dict.fromkeys(animals)
        },
    )
