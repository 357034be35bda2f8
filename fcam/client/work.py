"""What jobs, batches and studies have in common: they are waited for, canceled and deleted."""

import time
from typing import Any, Generic, Self, TypeVar

from fcam.choosing import Choosing
from fcam.client.connection import Connection, once
from fcam.errors import FcamError
from fcam.experiment.source import Choice
from fcam.explaining import explained
from fcam.progress import progress_bar
from fcam.recordings.side_files import (
    with_listed_trials,
)
from fcam.rows import Row
from fcam.schemas import batches, jobs
from fcam.schemas.report import Report
from fcam.schemas.states import ENDED
from fcam.schemas.studies import StudyState
from fcam_engine.clock import Clock

T = TypeVar("T")
State = TypeVar("State", jobs.Job, batches.Batch, StudyState)
Fitted = TypeVar("Fitted", jobs.Job, batches.Batch)

POLL_TIMEOUT_S = 60
"""A poll is answered in a second, so a longer silence is a dead connection to be made anew."""


class Followed(Generic[State]):
    """A job, a batch or a study."""

    _collection: str
    _REFUSAL_STATUS = 422

    def __init__(self, connection: Connection, state: State) -> None:
        self._connection = connection
        self._path = f"v1/{self._collection}/{state.id}"
        self.state: State = state
        """The service's last word on it, with progress, times and metadata."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id} {self.name!r}: {self.status}>"

    @property
    def id(self) -> str:
        return self.state.id

    @property
    def name(self) -> str | None:
        return self.state.name

    @property
    def status(self) -> str:
        """As last heard: `queued`, `running`, `succeeded`, `failed` or `canceled`."""
        return self.state.status

    @property
    def page_url(self) -> str:
        """Where a browser shows it."""
        return f"{self._connection.url}/#/{self._collection}/{self.id}"

    def refresh(self) -> Self:
        """Ask the service for the current state.

        Example:
            >>> job.refresh().status
            'succeeded'
        """
        return self._update("GET", self._path)

    @explained()
    def wait(self, *, timeout_s: float | None = None, progress: bool = True) -> Self:
        """Block until it has succeeded, with a progress bar on a terminal or in a notebook.

        Args:
            timeout_s: After this long it raises TimeoutError, and the work goes on.
            progress: False hides the bar.

        Raises:
            FcamError: It failed or was canceled.

        Example:
            >>> job.wait(timeout_s=600).status
            'succeeded'
        """
        started = time.monotonic()
        with progress_bar(self.name or self.id, progress) as show:
            while self.status not in ENDED:
                show(self.state.progress, self.state.stage or self.status)
                if timeout_s is not None and time.monotonic() - started >= timeout_s:
                    raise TimeoutError(f"{self!r} has not ended after {timeout_s:g} s.")
                self._update(
                    "GET", self._path, headers={"Prefer": "wait=1"}, timeout=POLL_TIMEOUT_S
                )
        if self.status == "canceled":
            raise FcamError(f"{self.name or self.id} was canceled.", "canceled")
        if self.status == "failed":
            raise self._failure()
        return self

    def cancel(self) -> Self:
        """Stop it. What has already ended stays as it is.

        Example:
            >>> job.cancel().status
            'succeeded'
        """
        return self._update("POST", f"{self._path}/cancel")

    def delete(self) -> None:
        """Remove it from the service, with its input and its results.

        Example:
            >>> client.submit(trace, 30).delete()
        """
        self._connection.delete(self._path)

    def _update(self, method: str, path: str, **request: Any) -> Self:
        self.state = self._connection.call(type(self.state), method, path, **request)
        return self

    def _failure(self) -> FcamError:
        raise NotImplementedError


class Work(Followed[Fitted], Choosing):
    """In the examples, `job` is a `Job` or a `Batch`."""

    def report(self) -> Report:
        """The findings in plain words, and a methods paragraph with its references.

        Example:
            >>> methods = job.report().methods
        """
        return self._connection.get(Report, f"{self._path}/report")

    def trials(self) -> list[Row]:
        """`start_s`, `stop_s` and `label` of each stored trial.

        Example:
            >>> onsets = [trial["start_s"] for trial in job.trials()]
        """
        return list(map(Row, self._connection.get(dict, f"{self._path}/trials")["trials"]))

    def _rename(self, name: str) -> None:
        self.state = self._connection.send(type(self.state), "PATCH", self._path, {"name": name})

    def _choose(self, kind: Choice, fields: dict[str, Any] | None) -> None:
        if fields is None:
            self._connection.delete(f"{self._path}/{kind}")
        else:
            self._connection.send(dict, "PUT", f"{self._path}/{kind}", fields)
        vars(self).pop("spike_rate_hz", None)  # a batch's, which has the chosen neurons

    def _refit(self, idempotency_key: str | None, changes: dict[str, Any]) -> Self:
        state = self._connection.send(
            type(self.state),
            "POST",
            f"{self._path}/refit",
            self._with_trials(changes),
            **once(idempotency_key),
        )
        return type(self)(self._connection, state)

    def _ask(self, shape: type[T], question: str, options: dict[str, Any]) -> T:
        fields = self._with_trials(options)
        return self._connection.send(shape, "POST", f"{self._path}/{question}", fields)

    def _with_trials(self, options: dict[str, Any]) -> dict[str, Any]:
        return with_listed_trials(options, self._clock)

    def _clock(self) -> Clock:
        raise NotImplementedError
