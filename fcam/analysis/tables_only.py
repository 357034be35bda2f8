"""A folder of results from fcam 0.2 or earlier, which has the tables but not the fits."""

import csv
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, Self

from fcam.analysis.analysis import Analysis
from fcam.errors import FcamError
from fcam.exports.spreadsheet import as_text
from fcam.results import Shown
from fcam.schemas import batches
from fcam.schemas.inspection import Reading

_TEXT_COLUMNS = {"neuron", "group", "label", "preferred", "job_id", "warnings"}


class TablesOnly(Analysis):
    """It gives the summary, the rates and the tables as they were saved, and refuses the rest."""

    def __init__(self, folder: Path, fields: dict[str, Any]) -> None:
        self._folder = folder.absolute()
        self.state = batches.Batch.model_validate(fields["batch"])
        self._whole_summary = batches.BatchSummary.model_validate(fields)

    @classmethod
    def found_in(cls, folder: Path) -> Self | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return cls(folder, json.loads((folder / "summary.json").read_bytes()))
        return None

    def __reduce__(self) -> tuple[Any, ...]:
        return TablesOnly.found_in, (self._folder,)

    @property
    def _experiment(self) -> NoReturn:  # type: ignore[override]
        files = ", ".join(sorted(path.name for path in self._folder.glob("*.csv")))
        again = f"run `fcam fetch {self.id} --out ANOTHER_FOLDER`, or " if self.state.links else ""
        raise FcamError(
            f"{self._folder} was saved without the fits, as fcam 0.2 did. It gives summary(), "
            f"firing_rates() and these tables as they are: {files}. For more, {again}analyse the "
            "recording again.",
            "needs_refit",
        )

    @property
    def reading(self) -> Reading:
        return self.state

    def _repr_html_(self) -> str | None:
        report = self._folder / "report.html"
        return Shown(report.read_text("utf-8"))._repr_html_() if report.is_file() else None

    def _summary(self, coclustering: bool) -> batches.BatchSummary:
        return self._whole_summary.model_copy(update={} if coclustering else {"coclustering": []})

    def _rows(self, options: dict[str, Any]) -> Iterable[dict[str, Any]]:
        path = self._folder / f"{options['table']}.csv"
        given = {name for name, value in options.items() if value is not None}
        if given != {"table", "format"} or not path.is_file():
            return super()._rows(options)
        summary = self._whole_summary
        names = [each.name for each in summary.neurons] + [each.name for each in summary.skipped]
        texts = {as_text(text): text for text in (*names, *summary.groups)}
        with path.open(encoding="utf-8-sig", newline="") as file:
            return [
                {name: _value(name, cell, texts) for name, cell in row.items()}
                for row in csv.DictReader(file)
            ]


def _value(column: str, cell: str, texts: dict[str, str]) -> Any:
    """`texts` undoes the apostrophe that keeps a spreadsheet from running a name."""
    if not cell:
        return "" if column == "warnings" else None
    if column in _TEXT_COLUMNS:
        return texts.get(cell, cell)
    with suppress(ValueError):
        return json.loads(cell.lower())  # a number, TRUE or FALSE
    return cell
