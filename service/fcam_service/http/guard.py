"""Keeps web pages from driving a service that needs no key.

A page on any site can make the user's browser send requests to loopback. Its Origin gives it away;
if it has pointed its own name at 127.0.0.1 (DNS rebinding), its Host does.
"""

import ipaddress
import re

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from fcam_service.http.problems import Refusal

_HOST_AND_PORT = re.compile(r"(?:\[(?P<bracketed>[^\]]+)\]|(?P<plain>[^:]+))(?::\d+)?")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class LoopbackGuard:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = _refusal(Headers(scope=scope)) if scope["type"] == "http" else None
        await (refusal.response() if refusal else self.app)(scope, receive, send)


def _refusal(headers: Headers) -> Refusal | None:
    host = headers.get("host", "")
    parts = _HOST_AND_PORT.fullmatch(host)
    if not (parts and is_loopback(parts["bracketed"] or parts["plain"])):
        return Refusal(
            403,
            "foreign_host",
            "Without API keys this service answers only to localhost. To reach it by another name, "
            "make a key with `fcam keys create` and set FCAM_REQUIRE_KEYS=true.",
        )
    if headers.get("origin", f"http://{host}").lower() != f"http://{host}".lower():
        return Refusal(403, "foreign_origin", "Pages of other sites may not use this service.")
    return None
