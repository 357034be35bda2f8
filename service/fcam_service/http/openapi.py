"""The OpenAPI document, completed with what FastAPI cannot see in the routes' signatures."""

from typing import Any

from fastapi import FastAPI

from fcam.schemas.problems import Problem
from fcam_service.http.json_body import body_schema

DESCRIPTION = """\
Finds the spikes in a calcium imaging trace, with their probabilities, the firing rate under each
stimulus, and which stimuli evoke the same activity.

1. `POST /v1/jobs` with a trace, or `POST /v1/batches` with a recording's files.
2. `GET /v1/jobs/{id}` with the header `Prefer: wait=60` until `status` is `succeeded`.
3. Read `/result`, `/spikes`, `/firing-rates` and `/clusters`.

Frames count from 0, times are in seconds, and intervals are 95% credible intervals.
"""


def complete_openapi(app: FastAPI, *, needs_keys: bool) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            document = generate()
            schemas = document["components"]["schemas"]
            _hoist_definitions([document["paths"], body_schema(Problem)], schemas)
            if not needs_keys:
                for methods in document["paths"].values():
                    for operation in methods.values():
                        operation.pop("security", None)
        assert app.openapi_schema is not None
        return app.openapi_schema

    app.openapi = openapi  # type: ignore[method-assign]


def _hoist_definitions(node: object, schemas: dict[str, Any]) -> None:
    """Move the models that `body_schema` left inside routes to the document's components."""
    if isinstance(node, dict):
        for name, schema in node.pop("$defs", {}).items():
            schemas.setdefault(name, schema)
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            _hoist_definitions(child, schemas)
