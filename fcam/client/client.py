"""The way in: send traces and recordings, and find earlier work."""

import os
from typing import Any, Self
from urllib.parse import quote

from numpy.typing import ArrayLike

from fcam.client.batch import Batch
from fcam.client.connection import Connection, once
from fcam.client.job import Job
from fcam.client.payloads import upload
from fcam.recordings.arguments import GivenEvents, GivenTraces, samples
from fcam.schemas import batches, jobs
from fcam.schemas.inspection import Inspection

DEFAULT_URL = "http://127.0.0.1:8000"
FRAME_ARRAYS = ("trace", "neuropil", "timestamps")


class Client:
    """A connection to an fcam service.

        with Client() as client:
            job = client.submit(trace, frame_rate_hz=30, groups=labels).wait()
            spikes = pandas.DataFrame(job.spikes())

    `url` and `api_key` default to FCAM_URL (else this machine's port 8000) and FCAM_API_KEY.
    While the service is busy or restarting, each request is tried again for up to `retry_s`
    seconds; an address that has never answered gets ten. No retry makes a second job.
    """

    def __init__(
        self, url: str | None = None, *, api_key: str | None = None, retry_s: float = 600
    ) -> None:
        url = url or os.environ.get("FCAM_URL") or DEFAULT_URL
        key = os.environ.get("FCAM_API_KEY", "") if api_key is None else api_key
        self._connection = Connection(url, key.strip(), retry_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def submit(
        self,
        trace: ArrayLike,
        frame_rate_hz: float,
        *,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Job:
        """Start the fit of one trace, with NaN for a missing frame.

        `options` are the other fields of POST /v1/jobs, such as `groups`, `epochs`, `name`, `fdr`
        and `mcmc`. With an `idempotency_key` of your own, a script that is run again gets the
        job that it made before.
        """
        fields = {"trace": trace, "frame_rate_hz": frame_rate_hz, **options}
        for name in FRAME_ARRAYS:
            if fields.get(name) is not None:
                fields[name] = samples(fields[name], name)
        state = self._connection.send(jobs.Job, "POST", "v1/jobs", fields, **once(idempotency_key))
        return Job(self._connection, state)

    def submit_batch(
        self,
        recording: GivenTraces,
        frame_rate_hz: float | None = None,
        *,
        events: GivenEvents | None = None,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Batch:
        """Start a job for each neuron of a recording.

        `recording` is a file, a suite2p folder, a list of files that belong together, an array
        of neurons x frames, or a data frame with a column a neuron. `events` is a file of
        stimuli or a data frame, and `options` are those of POST /v1/batches.
        """
        with upload(recording, events, {"frame_rate_hz": frame_rate_hz, **options}) as body:
            state = self._connection.call(
                batches.Batch, "POST", "v1/batches", headers=once(idempotency_key), **body
            )
        return Batch(self._connection, state)

    def inspect(
        self,
        recording: GivenTraces,
        frame_rate_hz: float | None = None,
        *,
        events: GivenEvents | None = None,
        **options: Any,
    ) -> Inspection:
        """How `submit_batch` would read the recording. Nothing is run or kept."""
        with upload(recording, events, {"frame_rate_hz": frame_rate_hz, **options}) as body:
            return self._connection.call(Inspection, "POST", "v1/inspect", **body)

    def job(self, id: str) -> Job:
        """A job that was sent earlier."""
        state = self._connection.get(jobs.Job, f"v1/jobs/{quote(id, safe='')}")
        return Job(self._connection, state)

    def batch(self, id: str) -> Batch:
        """A batch that was sent earlier."""
        state = self._connection.get(batches.Batch, f"v1/batches/{quote(id, safe='')}")
        return Batch(self._connection, state)
