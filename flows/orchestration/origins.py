"""Keeping other web pages in the user's browser away from a server on loopback.

CORS only hides the answers from them. It stops neither a form's POST nor a WebSocket.
"""

from collections.abc import Awaitable, Callable, Collection
from typing import Any
from urllib.parse import urlsplit

from modesweep.flows.orchestration.loopback import is_loopback

_REFUSAL = b"Refused: another web origin or host name. PREFECT_SERVER_CORS_ALLOWED_ORIGINS lists those to admit.\n"


class SameOriginOnly:
    """An ASGI application around `app`.

    A page can also point its own host name at 127.0.0.1, and so become the same origin. That gains it nothing where a
    password is asked for, and there `any_host` lets a reverse proxy through.
    """

    def __init__(self, app: Callable[..., Awaitable[None]], origins: Collection[str], any_host: bool) -> None:
        self._app, self._origins, self._any_host = app, origins, any_host

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        headers = {name: value.decode("latin-1") for name, value in scope.get("headers", ())}
        if scope["type"] == "lifespan" or self._admits(headers.get(b"origin"), headers.get(b"host", "localhost")):
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # before the handshake, this is a 403
        else:
            await send({"type": "http.response.start", "status": 403, "headers": [(b"content-type", b"text/plain")]})
            await send({"type": "http.response.body", "body": _REFUSAL})

    def _admits(self, origin: str | None, host: str) -> bool:
        listed = any(host == urlsplit(allowed).netloc for allowed in self._origins)
        known_host = self._any_host or listed or is_loopback(f"//{host}")
        return known_host and origin in (None, f"http://{host}", f"https://{host}", *self._origins)
