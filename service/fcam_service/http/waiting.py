"""`Prefer: wait=N` (RFC 7240). A waiting request is one asyncio event: no thread, no connection."""

import asyncio
import re
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Header, Request, Response
from starlette.concurrency import run_in_threadpool

from fcam_store.jobs import still_open
from fcam_store.store import UNAVAILABLE, Store

LONGEST_WAIT_S = 600
SHORTEST_PAUSE_S = 0.01
LONGEST_PAUSE_S = 0.25
PAUSE_SHARE = 0.04
"""Looking again after this share of the time waited so far makes no wait noticeably longer."""

_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', re.IGNORECASE)


@dataclass(eq=False)
class _Waiter:
    subject_id: str
    since: float = field(default_factory=time.monotonic)
    over: asyncio.Event = field(default_factory=asyncio.Event)


class EndWatcher:
    """Asks the database about all awaited jobs and batches in one query."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._waiters: set[_Waiter] = set()
        self._watching: asyncio.Task[None] | None = None
        self._closed = False

    async def wait(self, subject_id: str, seconds: float) -> None:
        if self._closed:
            return
        waiter = _Waiter(subject_id)
        self._waiters.add(waiter)
        if self._watching is None or self._watching.done():
            self._watching = asyncio.create_task(self._watch())
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(waiter.over.wait(), seconds)
        finally:
            self._waiters.discard(waiter)

    def close(self) -> None:
        """Answer everyone now, so that nobody holds up a shutdown."""
        self._closed = True
        for waiter in self._waiters:
            waiter.over.set()

    async def _watch(self) -> None:
        while waiters := list(self._waiters):
            with suppress(*UNAVAILABLE):
                ids = {waiter.subject_id for waiter in waiters}
                open_ids = await run_in_threadpool(still_open, self._store, ids)
                for waiter in waiters:
                    if waiter.subject_id not in open_ids:
                        self._waiters.discard(waiter)
                        waiter.over.set()
            youngest_s = time.monotonic() - max(waiter.since for waiter in waiters)
            await asyncio.sleep(min(SHORTEST_PAUSE_S + PAUSE_SHARE * youngest_s, LONGEST_PAUSE_S))


@dataclass(frozen=True)
class Patience:
    """How long the caller will wait."""

    seconds: float
    watcher: EndWatcher
    headers: dict[str, str]
    """For a route that makes its own response."""

    async def until_ended(self, subject_id: str) -> None:
        """Return when the job or batch has ended or the time is up. Check its owner first."""
        if self.seconds:
            await self.watcher.wait(subject_id, self.seconds)


async def _patience(
    request: Request,
    response: Response,
    prefer: Annotated[
        str | None,
        Header(
            alias="Prefer",
            description=f"`wait=N` waits for the end, N seconds at most (up to {LONGEST_WAIT_S}).",
        ),
    ] = None,
) -> Patience:
    asked = (
        _WAIT.search(",".join(request.headers.getlist("prefer"))) if prefer is not None else None
    )
    seconds = min(float(asked[1]), LONGEST_WAIT_S) if asked else 0
    headers = {"Preference-Applied": f"wait={seconds:g}"} if asked else {}
    response.headers.update(headers)
    return Patience(seconds, request.app.state.watcher, headers)


Wait = Annotated[Patience, Depends(_patience)]
