"""A whole recording on the service."""

from os import PathLike
from pathlib import Path

from fcam.client.errors import FcamError
from fcam.client.job import Job
from fcam.client.rows import NeuronRateRow, flattened
from fcam.client.work import Work
from fcam_io.schemas import batches
from fcam_io.schemas.jobs import JobPage

JOBS_A_PAGE = 1000


class Batch(Work[batches.Batch]):
    """A job for each neuron of a recording. It succeeds if any of them does."""

    _collection = "batches"

    def summary(self) -> batches.BatchSummary:
        """Every neuron's status, rates and warnings, and how the stimuli group, so far."""
        return self._connection.get(batches.BatchSummary, f"{self._path}/summary")

    def firing_rates(self) -> list[NeuronRateRow]:
        """A row for each group of each neuron that has been fitted."""
        return [
            NeuronRateRow(
                **flattened(rate),
                neuron=neuron.name,
                job_id=neuron.job_id,
                converged=bool(neuron.converged),
                warnings=" ".join(warning.code for warning in neuron.warnings),
            )
            for neuron in self.summary().neurons
            for rate in neuron.rates
        ]

    def jobs(self) -> list[Job]:
        """The neurons' jobs, in the order of the recording."""
        found: list[Job] = []
        cursor = None
        while True:
            page = self._connection.get(
                JobPage, "v1/jobs", batch_id=self.id, limit=JOBS_A_PAGE, cursor=cursor
            )
            found += [Job(self._connection, state) for state in page.items]
            if (cursor := page.next_cursor) is None:
                return found

    def export(self, path: str | PathLike[str], **options: str | bool) -> Path:
        """Save the results in the format of `path`'s ending: .csv, .npz, .mat or .nwb.

        `options` are those of the export route: `table="spikes"` for a CSV file of the spikes in
        place of the rates, and `dense=False` to leave out the arrays with a value a frame.
        """
        target = Path(path)
        query = {"format": target.suffix.lstrip(".").lower(), **options}
        self._connection.download(f"{self._path}/export", query, target)
        return target

    def _failure(self) -> FcamError:
        reasons = (neuron.error for neuron in self.summary().neurons if neuron.error)
        first = next(reasons, None)
        if first is None:
            return FcamError("No neuron could be fitted.")
        return FcamError(f"No neuron could be fitted. The first said: {first.message}", first.code)
