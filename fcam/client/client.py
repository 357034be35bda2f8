"""The way in: send traces and recordings, and find earlier work."""

import os
from typing import Any, Self, Unpack
from urllib.parse import quote

from numpy.typing import ArrayLike

from fcam import keywords
from fcam.client.batch import Batch
from fcam.client.connection import Connection, once
from fcam.client.job import Job
from fcam.client.payloads import upload
from fcam.client.study import SentStudy, study_upload
from fcam.explaining import explained
from fcam.recordings.arguments import GivenEvents, GivenTraces, samples
from fcam.schemas import batches, jobs
from fcam.schemas.batches import BatchOptions
from fcam.schemas.inspection import Inspection
from fcam.schemas.requests import JobRequest
from fcam.schemas.studies import StudyRequest, StudyState

DEFAULT_URL = "http://127.0.0.1:8000"
FRAME_ARRAYS = ("trace", "neuropil", "timestamps")


class Client:
    """A connection to an fcam service.

    Args:
        url: Default: FCAM_URL, or else port 8000 of this machine.
        api_key: Default: FCAM_API_KEY.
        retry_s: While the service is busy or restarting, each request is tried again for this
            long; an address that has never answered gets ten seconds. No retry makes a second job.

    Example:
        >>> with fcam.Client() as lab:
        ...     spikes = lab.submit(trace, 30, preset="fast").wait().action_potentials()
    """

    _REFUSAL_STATUS = 422

    @explained()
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
        """End the connection, as the end of a `with` block does. The work goes on.

        Example:
            >>> fcam.Client().close()
        """
        self._connection.close()

    @explained(JobRequest)
    def submit(
        self,
        trace: ArrayLike,
        frame_rate_hz: float,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[keywords.Submit],
    ) -> Job:
        """Start the fit of one trace.

        Args:
            trace: Fluorescence, raw or dF/F, with NaN for a missing frame.
            frame_rate_hz: Frames a second.
            idempotency_key: With one of your own, a script that is run again gets the same job.

        Example:
            >>> client.submit(trace, 30, name="cell 1", preset="fast").wait().status
            'succeeded'
        """
        fields: dict[str, Any] = {"trace": trace, "frame_rate_hz": frame_rate_hz, **options}
        for name in FRAME_ARRAYS:
            if fields.get(name) is not None:
                fields[name] = samples(fields[name], name)
        state = self._connection.send(jobs.Job, "POST", "v1/jobs", fields, **once(idempotency_key))
        return Job(self._connection, state)

    @explained(BatchOptions, pointer="/options")
    def submit_batch(
        self,
        recording: GivenTraces,
        frame_rate_hz: float | None = None,
        *,
        events: GivenEvents | None = None,
        idempotency_key: str | None = None,
        **options: Unpack[keywords.SubmitBatch],
    ) -> Batch:
        """Start a job for each neuron of a recording.

        Args:
            recording: A file, a suite2p folder, a list of files that belong together, an array of
                neurons x frames, or a data frame with a column a neuron.
            frame_rate_hz: Needed where the file does not give it.
            events: A file of stimuli, or a data frame.
            idempotency_key: With one of your own, a script that is run again gets the same batch.

        Example:
            >>> client.submit_batch("example.csv", neurons=["cell 1"], preset="fast").wait().status
            'succeeded'
        """
        with upload(recording, events, {"frame_rate_hz": frame_rate_hz, **options}) as body:
            state = self._connection.call(
                batches.Batch, "POST", "v1/batches", headers=once(idempotency_key), **body
            )
        return Batch(self._connection, state)

    @explained(BatchOptions, pointer="/options")
    def inspect(
        self,
        recording: GivenTraces,
        frame_rate_hz: float | None = None,
        *,
        events: GivenEvents | None = None,
        **options: Unpack[keywords.SubmitBatch],
    ) -> Inspection:
        """How `submit_batch` would read the recording. Nothing is run or kept.

        Args:
            recording: As for `submit_batch`.
            frame_rate_hz: Needed where the file does not give it.
            events: A file of stimuli, or a data frame.

        Example:
            >>> client.inspect("example.csv").n_neurons
            12
        """
        with upload(recording, events, {"frame_rate_hz": frame_rate_hz, **options}) as body:
            return self._connection.call(Inspection, "POST", "v1/inspect", **body)

    @explained(StudyRequest)
    def submit_study(
        self,
        design: Any,
        frame_rate_hz: float | None = None,
        *,
        idempotency_key: str | None = None,
        **options: Unpack[keywords.SubmitStudy],
    ) -> SentStudy:
        """Start a study. Its `result()` is what `fcam.study` gives.

        Args:
            design: As for `fcam.study`. A row's `file` can also be a batch's id.
            frame_rate_hz: Needed where neither a file nor its row gives it.
            idempotency_key: With one of your own, a script that is run again gets the same study.

        Example:
            >>> rows = [{"file": batch.id, "animal": "m1", "condition": "awake"}]
            >>> client.submit_study(rows).cancel().status
            'canceled'
        """
        with study_upload(design, {"frame_rate_hz": frame_rate_hz, **options}) as body:
            headers = body.pop("headers", {}) | once(idempotency_key)
            state = self._connection.call(StudyState, "POST", "v1/studies", headers=headers, **body)
        return SentStudy(self._connection, state)

    def study(self, id: str) -> SentStudy:
        """A study that was sent earlier.

        Args:
            id: Its `id`, which is also in the address of its page.

        Example:
            >>> client.study(id).result().compare()  # doctest: +SKIP
        """
        state = self._connection.get(StudyState, f"v1/studies/{quote(id, safe='')}")
        return SentStudy(self._connection, state)

    def job(self, id: str) -> Job:
        """A job that was sent earlier.

        Args:
            id: Its `id`, which is also in the address of its page.

        Example:
            >>> client.job(job.id).status
            'succeeded'
        """
        state = self._connection.get(jobs.Job, f"v1/jobs/{quote(id, safe='')}")
        return Job(self._connection, state)

    def batch(self, id: str) -> Batch:
        """A batch that was sent earlier.

        Args:
            id: Its `id`, which is also in the address of its page.

        Example:
            >>> client.batch(batch.id).name
            'example.csv'
        """
        state = self._connection.get(batches.Batch, f"v1/batches/{quote(id, safe='')}")
        return Batch(self._connection, state)
