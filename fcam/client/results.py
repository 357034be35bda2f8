"""What a recording's results offer, whether a service holds them or this machine does."""

import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import orjson

from fcam.experiment.tables import NeuronRateRow, flattened
from fcam.files import partial_name, put_in_place
from fcam.recordings.arguments import FilePath
from fcam.schemas.batches import BatchSummary
from fcam.schemas.exports import TableName


class Shown:
    def __init__(self, document: str) -> None:
        self._document = document

    def __repr__(self) -> str:
        return '<A report. Outside a notebook, save it with export("report.html").>'

    def _repr_html_(self) -> str:
        from fcam.report.document import in_notebook

        return in_notebook(self._document)


class RecordingResults(ABC):
    @abstractmethod
    def summary(self, *, coclustering: bool = True) -> BatchSummary:
        """Every neuron's status, rates and warnings, and how the stimuli group."""

    @abstractmethod
    def _write_export(self, options: dict[str, Any], path: Path) -> None:
        """`path` is alone in its folder."""

    def firing_rates(self) -> list[NeuronRateRow]:
        """A row for each group of each neuron that has been fitted."""
        return [
            NeuronRateRow(
                **flattened(rate),
                counts=neuron.counts,
                neuron=neuron.name,
                job_id=neuron.job_id,
                converged=bool(neuron.converged),
                warnings=" ".join(warning.code for warning in neuron.warnings),
            )
            for neuron in self.summary(coclustering=False).neurons
            for rate in neuron.rates
        ]

    def action_potentials(self, **options: Any) -> list[dict[str, Any]]:
        """A row for each action potential of each neuron. Another `fdr` needs no refit."""
        return self.table("action_potentials", **options)

    def table(self, name: TableName, **options: Any) -> list[dict[str, Any]]:
        """The rows of a tidy table, for `pandas.DataFrame`. `options` are those of `export`."""
        with self._exported("json", {"table": name, **options}) as path:
            rows: list[dict[str, Any]] = orjson.loads(path.read_bytes())
        return rows

    def export(self, path: FilePath, **options: Any) -> Path:
        """Save in the format of `path`'s ending: .csv, .json, .npz, .mat, .nwb, .html or .zip.

        `options` are those of the export route, such as `table="action_potentials"` for a CSV file,
        `dense=False`, `fdr`, `neurons`, `exclude_warnings`, `trials`, `window_s` or `behaviour`.
        """
        target = Path(path)
        folder = partial_name(target)
        if not target.parent.is_dir():
            raise FileNotFoundError(f"There is no folder {target.parent} to save into.")
        folder.mkdir(exist_ok=True)
        try:
            self._write_export(
                {"format": target.suffix[1:].lower(), **options}, folder / target.name
            )
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        put_in_place(folder / target.name, target)
        shutil.rmtree(folder, ignore_errors=True)
        return target

    def to_pynapple(self, **options: Any) -> dict[str, Any]:
        """The results as pynapple's objects, by name. `options` are those of `export`."""
        from fcam.exports.pynapple import as_pynapple, require_pynapple

        require_pynapple()
        with self._exported("npz", options) as path, np.load(path) as arrays:
            return as_pynapple(dict(arrays))

    def show(self, **options: Any) -> Shown:
        """The report for a notebook, with the `options` of `export`, such as a `behaviour`."""
        with self._exported("html", options) as path:
            return Shown(path.read_text(encoding="utf-8"))

    def _repr_html_(self) -> str | None:
        return self.show()._repr_html_()

    @contextmanager
    def _exported(self, format: str, options: dict[str, Any]) -> Iterator[Path]:
        with TemporaryDirectory(prefix="fcam-", ignore_cleanup_errors=True) as folder:
            self._write_export({**options, "format": format}, Path(folder, "export"))
            yield Path(folder, "export")
