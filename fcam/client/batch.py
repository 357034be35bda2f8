"""A whole recording on the service."""

from functools import partial
from pathlib import Path
from typing import Any

from fcam.client.job import Job
from fcam.client.results import RecordingResults
from fcam.client.work import Work
from fcam.errors import FcamError
from fcam.recordings.arguments import GivenBehaviour
from fcam.recordings.side_files import tuning_by, with_behaviour
from fcam.schemas import batches
from fcam.schemas.inspection import Reading
from fcam.schemas.jobs import JobPage
from fcam_engine.clock import Clock
from fcam_engine.responses.answers import BatchResponses, BatchTuning, Ensembles

JOBS_A_PAGE = 1000


class Batch(Work[batches.Batch], RecordingResults):
    """A job for each neuron of a recording. It succeeds if any of them does."""

    _collection = "batches"

    @property
    def reading(self) -> Reading:
        """How the recording was read, with its warnings."""
        return self.state

    def summary(self, *, coclustering: bool = True) -> batches.BatchSummary:
        """Every neuron's status, rates and warnings, and how the stimuli group, so far."""
        path, matrix = f"{self._path}/summary", None if coclustering else "false"
        return self._connection.get(batches.BatchSummary, path, coclustering=matrix)

    def responses(self, **options: Any) -> BatchResponses:
        """Who responds and who is selective. Other `trials`, windows or `neurons` need no refit."""
        return self._ask(BatchResponses, "responses", options)

    def tuning(
        self, behaviour: GivenBehaviour, timestamps: GivenBehaviour | None = None, **options: Any
    ) -> BatchTuning:
        """Each neuron's rate against a behaviour: a number or a pair for each sample, or a file."""
        return tuning_by(partial(self._ask, BatchTuning, "tuning"), behaviour, timestamps, options)

    def ensembles(self, **options: Any) -> Ensembles:
        """Groups of neurons that respond alike or fire together."""
        return self._ask(Ensembles, "ensembles", options)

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

    def _write_export(self, options: dict[str, Any], path: Path) -> None:
        fields = self._with_trials(with_behaviour(options))
        self._connection.download(f"{self._path}/export", fields, path)

    def _repr_html_(self) -> str | None:
        return super()._repr_html_() if self.status == "succeeded" else None

    def _clock(self) -> Clock:
        return self.state.clock

    def _failure(self) -> FcamError:
        reasons = (
            neuron.error for neuron in self.summary(coclustering=False).neurons if neuron.error
        )
        first = next(reasons, None)
        if first is None:
            return FcamError("No neuron could be fitted.")
        return FcamError(f"No neuron could be fitted. The first said: {first.message}", first.code)
