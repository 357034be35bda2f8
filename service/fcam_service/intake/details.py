"""What is kept of a submission beside its data: its owner, its webhook, its fingerprint."""

import json
from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel

from fcam.schemas.requests import Submission
from fcam_engine import Groups, InputError
from fcam_store import webhooks
from fcam_store.config import Config
from fcam_store.submission import SubmissionDetails, fingerprint


def submission_details(
    config: Config, owner: str, request: Submission, key: str | None, *uploaded: bytes
) -> SubmissionDetails:
    """`uploaded` stands for the parts of the request that are not in `request`, such as digests."""
    if request.webhook_url is not None and not webhooks.is_allowed(config, request.webhook_url):
        raise InputError(
            "/webhook_url",
            "Webhooks go only to http(s) URLs on hosts that the operator has allowed, and this is "
            "not one. Ask for its host to be added to FCAM_WEBHOOK_HOSTS.",
        )
    mark = fingerprint(*_contents(request), *uploaded) if key else None
    return SubmissionDetails(owner, request.name, request.metadata, request.webhook_url, key, mark)


def _contents(value: object) -> Iterator[bytes | memoryview]:
    """The meaning of a request, which spacing and the order of its fields do not change."""
    match value:
        case BaseModel():
            for name in sorted(value.model_fields_set):
                yield name.encode()
                yield from _contents(getattr(value, name))
        case np.ndarray():
            yield np.ascontiguousarray(value).data
        case Groups():
            yield from _contents([value.labels, value.codes])
        case list():
            for item in value:
                yield from _contents(item)
            yield b"]"
        case _:
            yield json.dumps(value, sort_keys=True).encode()
