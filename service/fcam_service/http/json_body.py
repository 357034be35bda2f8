"""Receiving a JSON request, and describing it for the OpenAPI document."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from fcam_service.http.dependencies import TheStore
from fcam_service.http.json_parsing import parse_model
from fcam_service.http.problems import Refusal
from fcam_service.http.scratch import scratch_folder
from fcam_service.http.streaming import blocks_of
from fcam_store.config import Config

Model = TypeVar("Model", bound=BaseModel)

SMALL_BYTES = 2**16


@dataclass(frozen=True)
class Body:
    """A JSON request that has arrived: a small one in memory, a large one on disk."""

    content: bytes | Path

    @property
    def is_small(self) -> bool:
        return isinstance(self.content, bytes)

    def parse(self, model: type[Model], config: Config) -> Model:
        if isinstance(self.content, bytes):
            return parse_model(self.content, model, config)
        with self.content.open("rb") as file:
            return parse_model(file, model, config)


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


def body_schema(model: type[BaseModel]) -> dict[str, Any]:
    """The schema of a body that a route reads itself, for its `openapi_extra`."""
    schema = model.model_json_schema(ref_template="#/components/schemas/{model}")
    definitions = schema.pop("$defs", {}) | {model.__name__: schema}
    return {"$ref": f"#/components/schemas/{model.__name__}", "$defs": definitions}


def _too_long(config: Config) -> Refusal:
    return Refusal(
        413,
        "too_large",
        f"A JSON request may have {config.max_json_bytes} bytes at most (FCAM_MAX_JSON_BYTES). "
        "Upload the recording as a file to /v1/batches instead.",
    )
