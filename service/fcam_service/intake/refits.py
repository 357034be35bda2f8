"""From a stored job or batch, and what is to change, to a new one."""

from dataclasses import replace

from fcam.experiment.choice import left_out_by, warnings_of
from fcam.recordings.changes import changed, without
from fcam.recordings.recording import Recording
from fcam.schemas.responses import BatchRefitRequest, RefitRequest
from fcam_service.http import limits
from fcam_service.http.json_body import Body
from fcam_service.intake.calibrations import for_one_trace, resolved
from fcam_service.intake.details import submission_details
from fcam_service.intake.storing import store_batch, store_job
from fcam_store.batches import BatchRecord
from fcam_store.jobs import JobRecord
from fcam_store.store import Store
from fcam_store.stored import StoredBatch, StoredJob
from fcam_store.submission import SubmissionDetails, earlier_batch, earlier_job


def refit_job(store: Store, job: JobRecord, body: Body, owner: str, key: str | None) -> str:
    asked = body.parse(RefitRequest, store.config) if body.content else RefitRequest()
    details = submission_details(store.config, owner, asked, key, b"refit", job.id.encode())
    if earlier := earlier_job(store, details):  # What its calibration named may be gone by now.
        return earlier
    asked = for_one_trace(resolved(store, owner, asked), asked.name or job.name)
    return store_job(store, *_changed(store, details, StoredJob(store, job).to_recording(), asked))


def refit_batch(store: Store, batch: BatchRecord, body: Body, owner: str, key: str | None) -> str:
    asked = body.parse(BatchRefitRequest, store.config) if body.content else BatchRefitRequest()
    details = submission_details(store.config, owner, asked, key, b"refit", batch.id.encode())
    if earlier := earlier_batch(store, details):
        return earlier
    stored = StoredBatch(store, batch)
    whole = stored.to_recording()
    chosen = without(whole, left_out_by(asked, warnings_of(stored, asked), stored.reading))
    return store_batch(store, *_changed(store, details, chosen, resolved(store, owner, asked)))


def _changed(
    store: Store, details: SubmissionDetails, recording: Recording, asked: RefitRequest
) -> tuple[SubmissionDetails, Recording]:
    """The name and the metadata carry over. The webhook was for the earlier work."""
    config, recording = store.config, changed(recording, asked)
    limits.check_iterations(config, recording.settings)
    limits.check_labels(config, recording, asked)
    return replace(details, name=recording.name, metadata=recording.settings.metadata), recording
