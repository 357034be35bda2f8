"""HEAD wherever there is GET (RFC 9110), which is what many monitors send."""

from starlette.types import ASGIApp, Receive, Scope, Send


class HeadAsGet:
    """The server still knows the true method, and leaves the body out."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_head = scope["type"] == "http" and scope["method"] == "HEAD"
        await self.app({**scope, "method": "GET"} if is_head else scope, receive, send)
