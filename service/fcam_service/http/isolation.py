"""Running a whole route in a child process: `@in_child`, below the router's own decorator.

The route stays a plain function. Its arguments are pickled, so it cannot take the `Request` or the
`Response`; a `Store` among them becomes the child's own. What it returns is encoded in the child.
"""

import errno
import inspect
import os
from collections.abc import Awaitable, Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from fastapi import Response
from pydantic import TypeAdapter
from starlette.concurrency import run_in_threadpool
from starlette.types import Message, Receive, Scope, Send

from fcam.fits.codec import adapter_of
from fcam.fits.results import GROUPS, SUMMARY
from fcam_engine import InputError
from fcam_service.http.children import Children, RequestChildren
from fcam_service.http.problems import Refusal
from fcam_service.http.scratch import is_full
from fcam_store.batches import BatchRecord
from fcam_store.errors import NotFound
from fcam_store.results import read_part
from fcam_store.sizes import count_jobs
from fcam_store.store import Store

Route = Callable[..., Any]
Endpoint = Callable[..., Awaitable[Response]]

SMALL_FRAMES = 20_000
SMALL_GROUPS = 32
SMALL_JSON_BYTES = 2**18
SLICE_BYTES = 2**18

_ROUTES: dict[tuple[str, str], Route] = {}


def in_child(route: Route) -> Endpoint:
    return in_child_unless(None)(route)


def in_child_if_large(route: Route) -> Endpoint:
    """For a route that only reads the result of `job`, which for a small one takes a moment."""
    return in_child_unless(_is_small_job)(route)


def in_child_unless(is_light: Callable[..., bool] | None) -> Callable[[Route], Endpoint]:
    """`is_light` is given the route's arguments by name. Light work is not worth a process."""

    def decorate(route: Route) -> Endpoint:
        name = (route.__module__, route.__name__)
        _ROUTES[name] = route

        def answer_if_light(arguments: dict[str, Any]) -> Response | None:
            return _response(route, arguments) if is_light and is_light(**arguments) else None

        async def endpoint(*, children: RequestChildren, **arguments: Any) -> Response:
            answer = await run_in_threadpool(answer_if_light, arguments) if is_light else None
            return Sliced(answer or await _ask_a_child(children, name, arguments))

        signature = inspect.signature(route, eval_str=True)
        children = inspect.Parameter(
            "children", inspect.Parameter.KEYWORD_ONLY, annotation=Children
        )
        parameters = [*signature.parameters.values(), children]
        endpoint.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        endpoint.__name__, endpoint.__doc__ = route.__name__, route.__doc__
        return endpoint

    return decorate


class Sliced(Response):
    """Sends another response in pieces, since the server would copy a large one in one step."""

    def __init__(self, whole: Response) -> None:
        self.background = None
        self._whole = whole

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_in_slices(message: Message) -> None:
            body = message.get("body", b"")
            last = max(len(body) - 1, 0) // SLICE_BYTES * SLICE_BYTES
            for start in range(0, last, SLICE_BYTES):
                await send(
                    {**message, "body": body[start : start + SLICE_BYTES], "more_body": True}
                )
            await send({**message, "body": body[last:]} if last else message)

        await self._whole(scope, receive, send_in_slices)


async def _ask_a_child(
    children: RequestChildren, name: tuple[str, str], arguments: dict[str, Any]
) -> Response:
    stores = [key for key, value in arguments.items() if isinstance(value, Store)]
    plain = {key: value for key, value in arguments.items() if key not in stores}
    folders = [value for value in plain.values() if isinstance(value, Path)]
    try:
        answer = await children.run(_answer, name, plain, stores)
    except (Refusal, InputError, NotFound):
        raise
    except Exception:
        _raise_if_full(folders)
        raise
    _raise_if_full(folders)
    return answer


def _raise_if_full(folders: list[Path]) -> None:
    """On a full disk HDF5 may raise anything, crash, or leave a file cut short without a word."""
    if any(map(is_full, folders)):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def _answer(
    store: Store, name: tuple[str, str], arguments: dict[str, Any], stores: list[str]
) -> Response:
    import_module(name[0])
    try:
        return _response(_ROUTES[name], arguments | dict.fromkeys(stores, store))
    finally:
        for value in arguments.values():
            if isinstance(value, BatchRecord):
                _check_still_whole(store, value)


def _check_still_whole(store: Store, batch: BatchRecord) -> None:
    """A batch is read in many queries. What was deleted between them would show as missing."""
    if count_jobs(store, batch.id) != sum(batch.counts.values()):
        raise Refusal(
            409,
            "deleted_meanwhile",
            "The batch, or one of its jobs, was deleted while this answer was being made. If the "
            "batch is still there, ask again.",
        )


def _response(route: Route, arguments: dict[str, Any]) -> Response:
    value = route(**arguments)
    if isinstance(value, Response):
        return value
    return Response(_adapter(route).dump_json(value, by_alias=True), media_type="application/json")


@cache
def _adapter(route: Route) -> TypeAdapter[Any]:
    return adapter_of(inspect.signature(route, eval_str=True).return_annotation)


def _is_small_job(job: Any, store: Store, **_: object) -> bool:
    return (
        read_part(store, job.id, SUMMARY).n_frames <= SMALL_FRAMES
        and len(read_part(store, job.id, GROUPS).labels) <= SMALL_GROUPS
    )
