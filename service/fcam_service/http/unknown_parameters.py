"""A `Warning` header for query parameters that a route does not take.

Refusing them would break programs that have always sent one, and silence hides a misspelt option.
"""

from urllib.parse import parse_qs, quote

from fastapi.dependencies.utils import get_flat_params
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_NAMED = 10
LONGEST_NAME = 50


class WarnOfUnknownParameters:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_warning(message: Message) -> None:
            if message["type"] == "http.response.start" and (unknown := _unknown(scope)):
                names = ", ".join(quote(name[:LONGEST_NAME]) for name in unknown[:MOST_NAMED])
                warning = f'299 fcam "Unknown query parameters were ignored: {names}"'
                MutableHeaders(scope=message).append("Warning", warning)
            await send(message)

        asks = (
            scope["type"] == "http" and scope["query_string"] and scope["path"].startswith("/v1/")
        )
        await self._app(scope, receive, send_with_warning if asks else send)


def _unknown(scope: Scope) -> list[str]:
    if (dependant := getattr(scope.get("route"), "dependant", None)) is None:
        return []
    known = {parameter.alias for parameter in get_flat_params(dependant)} - set(
        scope["path_params"]
    )
    given = parse_qs(scope["query_string"].decode("latin-1"), keep_blank_values=True)
    return [name for name in given if name not in known]
