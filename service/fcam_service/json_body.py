"""Reading a JSON request. Its size and shape are checked before it is turned into objects."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
import pydantic_core
from fastapi import Depends, Request
from pydantic import BaseModel, ValidationError
from starlette.concurrency import run_in_threadpool

from fcam_engine import InputError
from fcam_service.dependencies import TheStore
from fcam_service.problems import Refusal, invalid
from fcam_service.scratch import scratch_folder
from fcam_service.streaming import blocks_of
from fcam_store.config import Config

Model = TypeVar("Model", bound=BaseModel)

MOST_CONTAINERS = 500_000
"""An empty list costs 3 bytes to send and 60 to hold. This is room for an epoch on every trial."""

SMALL_BYTES = 2**16
SCAN_BYTES = 2**22

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_DEPTH_CHANGE = np.zeros(256, dtype=np.int8)
_DEPTH_CHANGE[list(b"[{")] = 1
_DEPTH_CHANGE[list(b"]}")] = -1


@dataclass(frozen=True)
class Body:
    """A JSON request that has arrived: a small one in memory, a large one on disk."""

    content: bytes | Path

    @property
    def is_small(self) -> bool:
        return isinstance(self.content, bytes)

    def parse(self, model: type[Model], config: Config) -> Model:
        text = self.content if isinstance(self.content, bytes) else self.content.read_bytes()
        return parse_model(text, model, config)


async def _received(request: Request, store: TheStore) -> AsyncIterator[Body]:
    blocks = _blocks(request, store.config)
    first = await anext(blocks)
    if len(first) <= SMALL_BYTES:
        yield Body(first)
        return
    async with scratch_folder(store.config) as folder:
        with (folder / "body").open("wb") as file:
            await run_in_threadpool(file.write, first)
            async for block in blocks:
                await run_in_threadpool(file.write, block)
        yield Body(folder / "body")


JsonBody = Annotated[Body, Depends(_received, scope="function")]


def _blocks(request: Request, config: Config) -> AsyncIterator[bytes]:
    def check_size(n_bytes: int) -> None:
        if n_bytes > config.max_json_bytes:
            raise _too_long(config)

    return blocks_of(request, check_size)


def parse_model(body: bytes, model: type[Model], config: Config, pointer: str = "") -> Model:
    """Validate JSON text as `model`. `pointer` is the place of the text within the request."""
    body = body.removeprefix(b"\xef\xbb\xbf")  # PowerShell writes a byte-order mark
    _check_structure(body, config, pointer)
    try:
        # NaN is no JSON, but Python and others write it for a missing frame.
        document = pydantic_core.from_json(body, allow_inf_nan=True)
    except ValueError as error:
        raise InputError(pointer, f"This is not valid JSON in UTF-8: {error}.") from None
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise invalid(error.errors(include_url=False, include_input=False), pointer) from None


def body_schema(model: type[BaseModel]) -> dict[str, Any]:
    """The schema of a body that a route reads itself, for its `openapi_extra`."""
    schema = model.model_json_schema(ref_template="#/components/schemas/{model}")
    definitions = schema.pop("$defs", {}) | {model.__name__: schema}
    return {"$ref": f"#/components/schemas/{model.__name__}", "$defs": definitions}


def _check_structure(body: bytes, config: Config, pointer: str) -> None:
    unescaped = body.replace(b"\\\\", b"").replace(b'\\"', b"") if b"\\" in body else body
    marks = unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    depth = containers = 0
    in_string = False
    for start in range(0, len(marks), SCAN_BYTES):
        window = np.frombuffer(marks[start : start + SCAN_BYTES], dtype=np.uint8)
        quoted = np.logical_xor.accumulate(window == ord('"')) ^ in_string
        changes = np.where(quoted, 0, _DEPTH_CHANGE[window])
        depths = depth + np.cumsum(changes)
        containers += int(np.count_nonzero(changes > 0))
        if depths.max() > config.max_json_depth:
            raise InputError(
                pointer,
                f"The JSON is nested more than {config.max_json_depth} levels deep "
                "(FCAM_MAX_JSON_DEPTH). Flatten the metadata.",
            )
        if containers > MOST_CONTAINERS:
            raise InputError(
                pointer,
                f"The JSON holds more than {MOST_CONTAINERS} lists and objects. Send a trace as "
                "one flat list of numbers.",
            )
        depth, in_string = int(depths[-1]), bool(quoted[-1])


def _too_long(config: Config) -> Refusal:
    return Refusal(
        413,
        "too_large",
        f"A JSON request may have {config.max_json_bytes} bytes at most (FCAM_MAX_JSON_BYTES). "
        "Upload the recording as a file to /v1/batches instead.",
    )
