"""From a stored job or batch, and what is to change, to a new one."""

from collections.abc import Iterator
from dataclasses import replace

from pydantic import BaseModel

from fcam.experiment.choice import as_chosen
from fcam.recordings.changes import changed
from fcam.recordings.recording import Recording
from fcam.schemas.responses import BatchRefitRequest, RefitRequest
from fcam_engine.settings import Options
from fcam_service.http import limits
from fcam_service.http.json_body import Body
from fcam_service.intake.calibrations import for_one_trace, resolved
from fcam_service.intake.details import submission_details
from fcam_service.intake.storing import store_batch, store_job
from fcam_store.batches import BatchRecord
from fcam_store.jobs import JobRecord
from fcam_store.store import Store
from fcam_store.stored import Stored, StoredBatch, StoredJob
from fcam_store.submission import Refit, SubmissionDetails, earlier_batch, earlier_job


def refit_job(store: Store, job: JobRecord, body: Body, owner: str, key: str | None) -> str:
    asked = body.parse(RefitRequest, store.config) if body.content else RefitRequest()
    details = submission_details(store.config, owner, asked, key, b"refit", job.id.encode())
    if earlier := earlier_job(store, details):  # What its calibration named may be gone by now.
        return earlier
    asked = for_one_trace(resolved(store, owner, asked), asked.name or job.name)
    return store_job(store, *_changed(store, details, StoredJob(store, job), asked))


def refit_batch(store: Store, batch: BatchRecord, body: Body, owner: str, key: str | None) -> str:
    asked = body.parse(BatchRefitRequest, store.config) if body.content else BatchRefitRequest()
    details = submission_details(store.config, owner, asked, key, b"refit", batch.id.encode())
    if earlier := earlier_batch(store, details):
        return earlier
    asked = resolved(store, owner, asked)
    return store_batch(store, *_changed(store, details, StoredBatch(store, batch), asked))


def _changed(
    store: Store, details: SubmissionDetails, stored: Stored, asked: RefitRequest
) -> tuple[SubmissionDetails, Recording]:
    """The name, the metadata and the choices carry over. The webhook was for the earlier work."""
    neurons = asked if isinstance(asked, BatchRefitRequest) else None
    config = store.config
    recording = changed(as_chosen(stored.to_recording(), stored, neurons), asked)
    limits.check_iterations(config, recording.settings)
    limits.check_labels(config, recording, asked)
    refit = Refit(stored.id, dict(_in_short(asked)), stored.choice("behaviour"))
    metadata = recording.settings.metadata
    return replace(details, name=recording.name, metadata=metadata, refit=refit), recording


def _in_short(asked: BaseModel, section: str = "") -> Iterator[tuple[str, str]]:
    for name in sorted(asked.model_fields_set - {"name", "metadata", "webhook_url"}):
        value = getattr(asked, name)
        if isinstance(value, Options):
            yield from _in_short(value, f"{name}.")
        elif isinstance(value, str | int | float | tuple):
            yield section + name, str(value)
        else:
            yield section + name, "none" if value is None else "as given"
