"""A study as a value: all that its answers come from, small enough to keep whole."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fcam.studies.design import Design
from fcam.studies.match_files import MatchTable
from fcam.studies.matching import Cells, Regions, match_cells
from fcam.studies.measures import Measured


@dataclass(frozen=True)
class Plan:
    """What is known before anything is fitted."""

    design: Design
    cells: Cells
    n_neurons: list[int]
    """That each recording's file accepts, whether or not they can be fitted."""
    labels: list[str]


def plan_of(
    design: Design, regions: Sequence[Regions], labels: list[str], read: Callable[[str], MatchTable]
) -> Plan:
    sizes = [len(own.fitted) + len(own.unfit) for own in regions]
    return Plan(design, match_cells(design, regions, read), sizes, list(dict.fromkeys(labels)))


@dataclass(frozen=True, eq=False)
class StudyContents:
    plan: Plan
    recordings: list[Measured]
    format: int = 1

    def has(self, measure: str) -> bool:
        return any(measure in each.values for each in self.recordings)
