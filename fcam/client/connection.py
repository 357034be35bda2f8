"""HTTP with retries. Every request that the client makes is safe to repeat."""

import logging
import os
import random
import ssl
import sys
import time
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import certifi
import httpx
import truststore
from pydantic import TypeAdapter, ValidationError

from fcam.errors import FcamError, listed_faults
from fcam.recordings.arguments import to_json
from fcam.schemas.problems import Problem

T = TypeVar("T")

FIRST_CONTACT_S = 10.0
"""An address that has never answered is more likely wrong than restarting."""
FIRST_PAUSE_S = 0.25
LONGEST_PAUSE_S = 10.0
PASSING_STATUSES = frozenset({429, 502, 503, 504, 507})
LOOPBACK_HOSTS = frozenset({"127.0.0.1", "localhost", "::1"})

# The service reads a whole upload, or builds a whole export, before it answers.
TIMEOUT = httpx.Timeout(900.0, connect=10.0)

log = logging.getLogger("fcam.client")


class Connection:
    def __init__(self, url: str, api_key: str | None, retry_s: float) -> None:
        address = _address(url)
        if api_key and not (api_key.isascii() and api_key.isprintable()):
            raise ValueError("The API key holds characters that no key has. Copy it again.")
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._retry_s = retry_s
        self._has_answered = False
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {api_key}"} if api_key else {},
            timeout=TIMEOUT,
            verify=_trusted(address),
            # An institute's HTTP_PROXY cannot reach this machine's loopback.
            trust_env=address.host not in LOOPBACK_HOSTS,
        )

    def close(self) -> None:
        self._http.close()

    def get(self, shape: type[T], path: str, **query: str | float | None) -> T:
        given = {name: value for name, value in query.items() if value is not None}
        return self.call(shape, "GET", path, params=given)

    def call(self, shape: type[T], method: str, path: str, **request: Any) -> T:
        """The answer as a `shape`. Fields that a later release has added are ignored."""

        kind: Any = shape  # mypy does not see that a type is hashable

        def parse(response: httpx.Response) -> T:
            try:
                parsed: T = _adapter(kind).validate_json(response.read(), extra="ignore")
            except ValidationError as error:
                raise foreign_answer(response) from error
            return parsed

        return self._exchange(parse, method, path, **request)

    def delete(self, path: str) -> None:
        """What is already gone counts as deleted: an earlier try may have got through."""
        try:
            self._exchange(httpx.Response.read, "DELETE", path)
        except FcamError as error:
            if error.code != "not_found":
                raise

    def send(
        self, shape: type[T], method: str, path: str, fields: Mapping[str, Any], **headers: str
    ) -> T:
        return self.call(shape, method, path, **_as_json(fields, headers))

    def download(self, path: str, target: Path, fields: Mapping[str, Any] | None = None) -> None:
        """Stream the answer into `target`: to a POST of `fields`, or else to a GET."""

        def write(response: httpx.Response) -> None:
            with target.open("wb") as file:
                file.writelines(response.iter_bytes())

        if fields is None:
            return self._exchange(write, "GET", path)
        return self._exchange(write, "POST", path, **_as_json(fields, {}))

    def _exchange(
        self, consume: Callable[[httpx.Response], T], method: str, path: str, **request: Any
    ) -> T:
        first_failure, pause = None, FIRST_PAUSE_S
        while True:
            asked_pause = 0.0
            try:
                with self._http.stream(method, path, **request) as response:
                    self._has_answered = True
                    if response.is_success:
                        _refuse_if_ignored(response)
                        return consume(response)
                    error = error_from(response)
                if response.status_code not in PASSING_STATUSES:
                    raise error
                asked_pause = _retry_after(response)
            except httpx.TransportError as cause:
                if "certificate" in str(cause).lower():  # Waiting would not mend it.
                    raise self._untrusted(cause) from cause
                error = self._unreachable(cause)

            patience = self._retry_s if self._has_answered else min(self._retry_s, FIRST_CONTACT_S)
            if first_failure is None:
                first_failure = time.monotonic()
                if patience:
                    log.warning("%s Trying again for up to %g s.", error, patience)
            left = first_failure + patience - time.monotonic()
            if left <= 0:
                raise error
            # The jitter keeps many clients from returning at the same moment.
            time.sleep(min(left, max(asked_pause, pause) * random.uniform(1, 1.25)))
            pause = min(2 * pause, LONGEST_PAUSE_S)

    def _untrusted(self, cause: httpx.TransportError) -> FcamError:
        return FcamError(
            f"This machine does not trust the certificate of {self.url} ({cause}). Add your "
            "institute's authority to the system's store, or name its file in SSL_CERT_FILE.",
            "unreachable",
        )

    def _unreachable(self, cause: httpx.TransportError) -> FcamError:
        return FcamError(
            f"No answer from {self.url} ({str(cause) or type(cause).__name__}). Check the address, "
            "and that `fcam serve` is running there.",
            "unreachable",
        )


def once(idempotency_key: str | None) -> dict[str, str]:
    """The header that makes a submission safe to repeat."""
    return {"Idempotency-Key": idempotency_key or str(uuid4())}


def error_from(response: httpx.Response) -> FcamError:
    """The exception for an answer that is not a success, in the service's own words."""
    try:
        problem = Problem.model_validate_json(response.read())
    except ValidationError:
        return foreign_answer(response)
    fields = {error.pointer: error.detail for error in problem.errors or ()}
    return FcamError(listed_faults(fields) or problem.detail, problem.code, problem.status, fields)


def foreign_answer(response: httpx.Response) -> FcamError:
    address = response.url.copy_with(userinfo=b"", query=None)
    return FcamError(
        f"{address} answered {response.status_code} {response.reason_phrase}, but not as fcam "
        "does. Check the address, and any proxy in between.",
        "unexpected_answer",
        response.status_code,
    )


def _as_json(fields: Mapping[str, Any], headers: dict[str, str]) -> dict[str, Any]:
    return {"content": to_json(fields), "headers": {"Content-Type": "application/json", **headers}}


def _trusted(address: httpx.URL) -> ssl.SSLContext | bool:
    """The system's certificates, where an institute puts its own, unless the user names others."""
    named = os.environ.get("SSL_CERT_FILE") or os.environ.get("SSL_CERT_DIR")
    if named and address.host not in LOOPBACK_HOSTS:
        return True  # httpx reads them
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if sys.platform == "linux":  # A small container has no store of its own.
        context.load_verify_locations(certifi.where())
    return context


def _address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise ValueError("The service's address should look like http://127.0.0.1:8000.")
    return address


def _refuse_if_ignored(response: httpx.Response) -> None:
    """An answer that left an option out is not the answer that was asked for."""
    warning = response.headers.get("Warning", "")
    if warning.startswith('299 fcam "Unknown query'):
        message = warning.removeprefix("299 fcam ").strip('"')
        raise FcamError(f"{message}. The service may be older than this client.", "unknown_option")


def _retry_after(response: httpx.Response) -> float:
    seconds = response.headers.get("Retry-After", "")
    return float(seconds) if seconds.isdecimal() else 0.0


@cache
def _adapter(shape: Any) -> TypeAdapter[Any]:
    return TypeAdapter(shape)
