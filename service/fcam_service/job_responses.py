"""A job's responses to its stored trials, for the routes that tell of them in passing."""

from fcam.experiment.responses import neuron_responses
from fcam_engine.responses.answers import Responses
from fcam_service.stored_job import StoredJob
from fcam_store.jobs import JobRecord
from fcam_store.store import Store


def job_responses(store: Store, job: JobRecord) -> Responses:
    """Raises NeedsRefit for a result of the first release, and InputError for unusable trials."""
    return neuron_responses(StoredJob(store, job))
