"""A recording into the store, as a job or as a batch."""

from dataclasses import replace

from fcam.fits.recording_inputs import inputs_of
from fcam.recordings.recording import Recording
from fcam.schemas.calibration import SHARED
from fcam_engine.responses.options import Schedule, Windows
from fcam_store.store import Store
from fcam_store.submission import SubmissionDetails, submit_batch, submit_job


def store_job(store: Store, details: SubmissionDetails, recording: Recording) -> str:
    """With no batch to tell of the reading, its result gives every warning."""
    ((_, given),) = inputs_of(recording)
    job = replace(given, warnings=recording.warnings)
    return submit_job(store, details, job, _schedule_to_keep(recording))


def store_batch(
    store: Store, details: SubmissionDetails, recording: Recording, study_id: str | None = None
) -> str:
    intake = recording.reading.model_dump() | {"sources": list(map(vars, recording.sources))}
    schedule, shared = _schedule_to_keep(recording), recording.settings.calibration == SHARED
    return submit_batch(
        store, details, inputs_of(recording), intake, schedule, shared=shared, study_id=study_id
    )


def _schedule_to_keep(recording: Recording) -> Schedule | None:
    """None where the stored labels say all: their runs are the trials."""
    schedule = recording.schedule
    needed = recording.given_trials or schedule.split or schedule.windows != Windows()
    return schedule if needed else None
