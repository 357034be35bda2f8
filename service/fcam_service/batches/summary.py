"""A stored batch as an `Experiment`, and the answers that are drawn from one."""

from collections.abc import Iterator

from fcam.experiment import summary
from fcam.experiment.source import Experiment, Member
from fcam.fits.results import PARTS, result_of
from fcam.schemas.batches import BatchSummary, Raster
from fcam.schemas.inspection import Reading
from fcam_engine import Groups
from fcam_engine.responses.options import Schedule
from fcam_store import batches
from fcam_store.batches import BatchRecord
from fcam_store.store import Store
from fcam_store.trials import read_schedule


class StoredExperiment(Experiment):
    def __init__(self, store: Store, batch: BatchRecord) -> None:
        reading = Reading.model_validate(batch.intake)
        super().__init__(
            batch.id, batch.name, batch.status, batch.created_at, reading, batch.metadata
        )
        self._store = store

    def members(self, *parts: str, offset: int = 0, limit: int | None = None) -> Iterator[Member]:
        wanted = [PARTS[part] for part in parts]
        for each in batches.members(self._store, self.id, *wanted, offset=offset, limit=limit):
            result = None if each.result is None else result_of(each.result)
            yield Member(each.name, each.job_id, each.status, each.error, result)

    def labels(self) -> Groups | None:
        return batches.groups_of(self._store, self.id)

    def schedule(self) -> Schedule | None:
        return read_schedule(self._store, self.id)


def summarise(
    store: Store,
    batch: BatchRecord,
    offset: int = 0,
    limit: int | None = None,
    *,
    coclustering: bool = True,
) -> BatchSummary:
    return summary.summarise(
        StoredExperiment(store, batch), offset, limit, coclustering=coclustering
    )


def raster(
    store: Store, batch: BatchRecord, fdr: float | None, offset: int, limit: int | None
) -> Raster:
    return summary.raster(StoredExperiment(store, batch), fdr, offset, limit)
