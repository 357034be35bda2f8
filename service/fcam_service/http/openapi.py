"""The OpenAPI document, completed with what FastAPI cannot see in the routes' signatures."""

from typing import Any

from fastapi import FastAPI

from fcam.schemas.problems import Problem
from fcam_service.http.glossary import MEANINGS
from fcam_service.http.json_body import body_schema

DESCRIPTION = """\
Counts the action potentials in a calcium imaging trace, and says how sure it is. A pipeline needs
four calls:

1. `POST /v1/jobs` with a trace and its stimuli.
2. `GET /v1/jobs/{id}` with the header `Prefer: wait=60`, until `status` is `succeeded`.
3. `GET /v1/jobs/{id}/firing-rates`: read `spike_rate_hz`. It is in Hz if `counts` is `resolved`.
   If that is `relative`, it is right only up to a factor that all of the neuron's rates share.
4. `GET /v1/jobs/{id}/action-potentials`: the spike times.

`/result` has the warnings, `/responses` says which stimuli excite or inhibit the neuron, and
`/clusters` which evoke the same activity. `POST /v1/batches` takes a whole recording's files.

**A jump is not an action potential.** `/spikes`, `n_spikes`, `pps`, `rate_hz`, `detected_rate_hz`
and `expected_rate_hz` are about frames with a jump in calcium, as in the paper. One jump can hold
several action potentials.

Frames count from 0, times are in seconds, and intervals are 95% credible intervals.
"""


def complete_openapi(app: FastAPI, *, needs_keys: bool) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            document = generate()
            schemas = document["components"]["schemas"]
            _hoist_definitions([document["paths"], body_schema(Problem)], schemas)
            _describe_fields(schemas)
            if not needs_keys:
                for methods in document["paths"].values():
                    for operation in methods.values():
                        operation.pop("security", None)
        assert app.openapi_schema is not None
        return app.openapi_schema

    app.openapi = openapi  # type: ignore[method-assign]


def _describe_fields(schemas: dict[str, Any]) -> None:
    """One without a docstring takes the glossary's meaning, or else that of its type."""
    for owner, schema in schemas.items():
        for name, field in schema.get("properties", {}).items():
            kind = field.get("anyOf", [field])[0].get("$ref", "").rpartition("/")[2]
            meaning = MEANINGS.get(f"{owner}.{name}") or MEANINGS.get(name)
            if meaning := meaning or schemas.get(kind, {}).get("description"):
                field.setdefault("description", meaning)


def _hoist_definitions(node: object, schemas: dict[str, Any]) -> None:
    """Move the models that `body_schema` left inside routes to the document's components."""
    if isinstance(node, dict):
        for name, schema in node.pop("$defs", {}).items():
            schemas.setdefault(name, schema)
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            _hoist_definitions(child, schemas)
