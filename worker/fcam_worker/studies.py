"""The chore that takes studies from their surveys to their end."""

import logging
import threading
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from fcam.experiment.choice import chosen
from fcam.processes import ChildDied, ChildPool, Stopped
from fcam_store import batches, study_steps
from fcam_store.config import Config
from fcam_store.errors import NotFound
from fcam_store.sizes import count_jobs
from fcam_store.store import UNAVAILABLE, Store
from fcam_store.study_steps import Part

if TYPE_CHECKING:  # It loads the readers, which a worker that meets no study can spare.
    from fcam.studies.measures import Measured

MOST_DEATHS = 3

log = logging.getLogger(__name__)


class Studies:
    def __init__(self, store: Store, stopping: threading.Event) -> None:
        self._store = store
        self._stopping = stopping
        self._children = ChildPool("study", store.config.niceness)
        self.any_open = False

    def __call__(self) -> None:
        found = study_steps.open_studies(self._store)
        self.any_open = bool(found)
        for study_id, owner in found:
            with suppress(NotFound, Stopped):
                study_steps.release(self._store, study_id)
                for part in study_steps.to_measure(self._store, study_id):
                    self._measure(owner, part)
                study_steps.end_if_measured(self._store, study_id)
        if not found:
            self._children.trim(0)

    def close(self) -> None:
        self._children.close()

    def _measure(self, owner: str, part: Part) -> None:
        """In a child, since it takes seconds and this process may be the API's too."""
        from fcam.studies.measures import lost

        measured = lost("Its neurons could not be measured, so it is left out. The log says why.")
        try:
            if part.deaths < MOST_DEATHS:
                work = partial(_measured, self._store.config, owner, part.batch_id)
                measured = self._children.run(work, abandoned=self._stopping)
        except (Stopped, *UNAVAILABLE):
            raise
        except Exception as error:
            if not (self._stopping.is_set() and isinstance(error, ChildDied)):
                log.exception("Measuring failed.", extra={"batch_id": part.batch_id})
                study_steps.note_death(self._store, part)
            return
        study_steps.keep_measured(self._store, part, measured)


def _measured(config: Config, owner: str, batch_id: str) -> "Measured":
    from fcam.studies.measures import lost, measure
    from fcam_store.stored import StoredBatch

    store = Store(config, connections=1)
    try:
        while True:  # A job that is deleted meanwhile would count in some measures only.
            batch = batches.get_batch(store, owner, batch_id)
            with suppress(NotFound):
                measured = measure(chosen(StoredBatch(store, batch)))
                if count_jobs(store, batch_id) == sum(batch.counts.values()):
                    return measured
    except NotFound:
        return lost("Its batch was deleted before it had been measured, so it is left out.")
    finally:
        store.engine.dispose()
