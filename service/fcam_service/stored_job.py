"""One job as an `Experiment` of one neuron, so that it is answered as a batch is."""

from collections.abc import Iterator

from fcam.experiment.source import Experiment, Member
from fcam.fits.inputs import JobInput
from fcam.fits.results import PARTS, result_of
from fcam.schemas.inspection import Reading
from fcam_engine import Groups
from fcam_engine.responses.options import Schedule
from fcam_store.jobs import JobRecord
from fcam_store.results import read_input, read_parts
from fcam_store.store import Store
from fcam_store.trials import read_schedule


class StoredJob(Experiment):
    def __init__(self, store: Store, job: JobRecord) -> None:
        self.input = read_input(store, job.id)
        reading = _reading_of(self.input)
        super().__init__(job.id, job.name, job.status, job.created_at, reading, job.metadata)
        self._store, self._batch_id = store, job.batch_id

    def members(self, *parts: str, offset: int = 0, limit: int | None = None) -> Iterator[Member]:
        if offset == 0 and limit != 0:
            result = None
            if self.status == "succeeded":
                result = result_of(read_parts(self._store, self.id, *(PARTS[p] for p in parts)))
            yield Member(self.name or "", self.id, self.status, None, result)

    def labels(self) -> Groups:
        return self.input.groups

    def schedule(self) -> Schedule | None:
        """Its own, or else its batch's."""
        own = read_schedule(self._store, self.id)
        return own or (read_schedule(self._store, self._batch_id) if self._batch_id else None)


def _reading_of(job: JobInput) -> Reading:
    return Reading(
        format="json",
        n_neurons=1,
        n_frames=job.trace.size,
        frame_rate_hz=job.frame_rate_hz,
        start_s=job.start_s,
        groups=list(job.groups.labels),
        skipped=[],
        warnings=list(job.warnings),
        notes=[],
        sessions=list(job.sessions),
    )
