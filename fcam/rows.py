"""The rows that results come in. Each has its cells as attributes, and pandas takes a list."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from fcam.experiment.tables import ComparedRateRow, NeuronRateRow, RateRow

AnyRateRow = TypeVar("AnyRateRow", bound=RateRow)


class Row(dict[str, Any]):
    """A row of a table: a dict whose cells are also attributes."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"There is no column {name!r}")
        return self[name]

    def __dir__(self) -> list[str]:
        """For completion, and for the nearest name that Python adds to an AttributeError."""
        return [*self, *super().__dir__()]


@dataclass(frozen=True)
class ComparedNeuronRateRow(NeuronRateRow, ComparedRateRow):
    """A neuron's rates under one label, with their difference from the reference."""


def rate_row(kind: type[AnyRateRow], cells: Mapping[str, Any]) -> AnyRateRow:
    """A cell that is missing, as for a label that was never observed, is None."""
    own: dict[str, Any] = {column.name: cells.get(column.name) for column in fields(kind)}
    return kind(**own)
