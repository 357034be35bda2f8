"""A body that is either JSON, or files with their options."""

from typing import Annotated, Any

from fastapi import Depends, Request
from pydantic import BaseModel

from fcam_service.http.dependencies import TheStore
from fcam_service.http.json_body import body_schema
from fcam_service.http.scratch import Scratch
from fcam_service.http.upload import Upload, receive


async def _received(request: Request, store: TheStore, folder: Scratch) -> Upload:
    return await receive(request, folder, store.config)


Received = Annotated[Upload, Depends(_received)]


def json_or_files(request: type[BaseModel], options: type[BaseModel], what: str) -> dict[str, Any]:
    """The `openapi_extra` of such a route. `what` describes its files."""
    files = {
        "type": "array",
        "items": {"type": "string", "format": "binary"},
        "description": what,
    }
    parts = {"file": files, "options": body_schema(options)}
    form = {
        "type": "object",
        "required": ["file"],
        "additionalProperties": False,
        "properties": parts,
    }
    content = {
        "application/json": {"schema": body_schema(request)},
        "multipart/form-data": {
            "schema": form,
            "encoding": {"options": {"contentType": "application/json"}},
        },
    }
    return {"requestBody": {"required": True, "content": content}}
