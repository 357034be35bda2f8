"""A recording as the body of a request."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from fcam.recordings.arguments import (
    GivenEvents,
    GivenTraces,
    as_files,
    event_files,
    named_files,
    to_json,
)


@contextmanager
def upload(
    recording: GivenTraces, events: GivenEvents | None, options: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    """The arguments of a multipart request. Files are streamed, never held in memory."""
    with as_files(recording) as (paths, implied), event_files(events) as logs, ExitStack() as stack:
        files = [
            (part, (name, stack.enter_context(path.open("rb"))))
            for part, given in (("file", paths), ("events", logs))
            for name, path in named_files(given)
        ]
        yield {"files": files, "data": {"options": to_json(implied | options).decode()}}
