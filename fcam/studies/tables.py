"""A study's tidy tables, for the lab's own models."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean

from fcam.exports.tables import COUNTS, NEURON, Row, Table
from fcam.schemas.studies import Comparison, Question, StudyTable
from fcam.studies.contents import StudyContents
from fcam.studies.measures import MEASURES, YARDSTICKS
from fcam.studies.report import study_report

_OF_RECORDING = {
    "n_neurons": "Those with a fit.",
    "n_left_out": "Those that the file accepts, but that have no fit.",
    "warnings": "What to check.",
}
_OURS = {"cell", "neuron", "label", "observed_s", *COUNTS, *_OF_RECORDING, *MEASURES, *YARDSTICKS}


def study_table(study: StudyContents, name: StudyTable, question: Question) -> Table:
    design = dict.fromkeys(_design_cells(study, 0), "From the design.")
    measures = {key: each.description for key, each in (MEASURES | YARDSTICKS).items()}
    measures = {
        key: text for key, text in measures.items() if study.has(key) or key == "spike_rate_hz"
    }
    if name == "comparison":
        rows = study_report(study, question).comparisons
        return Table(dict.fromkeys(Comparison.model_fields, ""), map(dict, rows))
    if name == "recordings":
        return Table(design | _OF_RECORDING, _recordings(study))
    if name == "animals":
        return _animals(study, list(design), measures)
    cell = {"cell": "The same in all of a cell's recordings."} | NEURON
    label = {"label": "The stimulus or the epoch."} if name == "labels" else {}
    rest = {"observed_s": "The time of the frames with a value.", "warnings": "Their codes."}
    return Table(design | cell | label | measures | COUNTS | rest, _neurons(study, bool(label)))


def _design_cells(study: StudyContents, n: int) -> Row:
    cells = study.plan.design.entries[n].cells
    return {f"design_{name}" if name in _OURS else name: cell for name, cell in cells.items()}


def _neurons(study: StudyContents, by_label: bool) -> Iterator[Row]:
    for n, own in enumerate(study.recordings):
        design, cells = _design_cells(study, n), study.plan.cells.names[n]
        for i, name in enumerate(own.neurons):
            neuron = {"cell": cells[name], "neuron": name, "counts": own.counts[i]}
            for column, label in enumerate(own.labels, 1) if by_label else [(0, "")]:
                values = {key: float(table[i, column]) for key, table in own.values.items()}
                known = {key: value for key, value in values.items() if value == value}
                yield design | neuron | known | {"label": label, "warnings": own.codes[i]}


def _recordings(study: StudyContents) -> Iterator[Row]:
    for n, own in enumerate(study.recordings):
        yield _design_cells(study, n) | {
            "n_neurons": len(own.neurons),
            "n_left_out": study.plan.n_neurons[n] - len(own.neurons),
            "warnings": " | ".join(f"{each.code}: {each.message}" for each in own.warnings),
        }


def _animals(study: StudyContents, design: list[str], measures: dict[str, str]) -> Table:
    """A row for each animal and condition, with the design's columns that do not vary in it."""
    described, seen = defaultdict(list), defaultdict[tuple[str, str], set[str]](set)
    for n in range(len(study.recordings)):
        cells = _design_cells(study, n)
        described[cells["animal"], cells["condition"]].append(cells)
    steady = [
        name
        for name in design
        if name != "file"
        and all(len({each[name] for each in own}) == 1 for own in described.values())
    ]
    values = defaultdict[tuple[str, ...], dict[str, list[float]]](lambda: defaultdict(list))
    for row in _neurons(study, False):
        seen[row["animal"], row["condition"]].add(row["cell"])
        for name in measures.keys() & row.keys():
            values[row["animal"], row["condition"], name][row["cell"]].append(row[name])
    rows = [
        own[0]
        | {"n_neurons": len(seen[key])}
        | {n: fmean(map(fmean, values[*key, n].values())) for n in measures if values[*key, n]}
        for key, own in described.items()
    ]
    return Table(dict.fromkeys(steady, "") | {"n_neurons": "Different cells."} | measures, rows)
