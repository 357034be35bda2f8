"""A whole recording on the service."""

import zipfile
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, Self, Unpack

import numpy as np
import orjson
from numpy.typing import NDArray

from fcam import keywords
from fcam.client.job import Job
from fcam.client.work import Work
from fcam.errors import FcamError
from fcam.explaining import explained
from fcam.results import Results
from fcam.schemas import batches
from fcam.schemas.calibration import BatchCalibration
from fcam.schemas.inspection import Reading
from fcam.schemas.jobs import JobPage
from fcam.schemas.read_options import ReadOptions
from fcam.schemas.responses import BatchRefitRequest
from fcam_engine import Fit
from fcam_engine.clock import Clock
from fcam_engine.responses.answers import BatchTuning

JOBS_A_PAGE = 1000


class Batch(Work[batches.Batch], Results):
    """A job for each neuron of a recording. It succeeds if any of them does.

    It answers what an `Analysis` does.
    """

    _collection = "batches"

    @property
    def reading(self) -> Reading:
        """How the recording was read, with its warnings."""
        return self.state

    def jobs(self) -> list[Job]:
        """The neurons' jobs, in the order of the recording.

        Example:
            >>> [job.name for job in batch.jobs()]
            ['cell 1', 'cell 6']
        """
        found: list[Job] = []
        cursor = None
        while True:
            page = self._connection.get(
                JobPage, "v1/jobs", batch_id=self.id, limit=JOBS_A_PAGE, cursor=cursor
            )
            found += [Job(self._connection, state) for state in page.items]
            if (cursor := page.next_cursor) is None:
                return found

    @explained(BatchRefitRequest, ReadOptions)
    def refit(
        self, *, idempotency_key: str | None = None, **changes: Unpack[keywords.RefitBatch]
    ) -> Self:
        """Start a new batch on the stored recording. What is left out stays as it was.

        Args:
            idempotency_key: With one of your own, a script that is run again gets the same batch.

        Example:
            >>> batch.refit(indicator="GCaMP6f", neurons=["cell 6"]).wait().status
            'succeeded'
        """
        return self._refit(idempotency_key, dict(changes))

    @cached_property
    def _jobs(self) -> dict[str, Job]:
        return {job.name or "": job for job in self.jobs()}

    def _summary(self, coclustering: bool) -> batches.BatchSummary:
        path, matrix = f"{self._path}/summary", None if coclustering else "false"
        return self._connection.get(batches.BatchSummary, path, coclustering=matrix)

    def _calibration(self) -> BatchCalibration:
        return self._connection.get(BatchCalibration, f"{self._path}/calibration")

    def _names(self) -> list[str]:
        return list(self._jobs)

    def _fit_of(self, name: str) -> Fit:
        return self._jobs[name]._whole_fit(self.reading.sessions)

    def _spike_rates(self) -> NDArray[np.float32] | None:
        with self._exported("npz", {}) as path, np.load(path) as arrays:
            rates: NDArray[np.float32] | None = arrays.get("frame_spike_rate_hz")
        return rates

    def _kept_tuning(self, selection: dict[str, Any]) -> BatchTuning:
        given = {name: value for name, value in selection.items() if value is not None}
        if given.get("exclude") == []:  # An address cannot hold an empty list.
            given.setdefault("neurons", self._names())
        return self._connection.call(BatchTuning, "GET", f"{self._path}/tuning", params=given)

    def _rows(self, options: dict[str, Any]) -> Iterable[dict[str, Any]]:
        with self._exported("json", options) as path:
            rows: list[dict[str, Any]] = orjson.loads(path.read_bytes())
        return rows

    def _write_export(self, options: dict[str, Any], path: Path) -> None:
        self._connection.download(f"{self._path}/export", path, self._export_fields(options))

    def _write_saved(self, folder: Path) -> None:
        self._connection.download(f"{self._path}/analysis", folder / "download")
        with zipfile.ZipFile(folder / "download") as archive:
            archive.extractall(folder)
        (folder / "download").unlink()

    def _repr_html_(self) -> str | None:
        return super()._repr_html_() if self.status == "succeeded" else None

    def _clock(self) -> Clock:
        return self.state.clock

    def _failure(self) -> FcamError:
        reasons = (neuron.error for neuron in self._summary(False).neurons if neuron.error)
        first = next(reasons, None)
        if first is None:
            return FcamError("No neuron could be fitted.")
        return FcamError(f"No neuron could be fitted. The first said: {first.message}", first.code)
