"""Lets only the user who started a local server in, by a token made for that launch."""

import os
from hmac import compare_digest

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from macrolens.tasks.runtime.servers import TOKEN_VARIABLE

# With any port, since an SSH tunnel may change it.
_HOSTS = ("127.0.0.1", "localhost", "[::1]")


class Gate:
    """The token comes as `?token=`, as a bearer token, or in the cookie that the first sets."""

    def __init__(self, app: ASGIApp) -> None:
        self._app, self._token = app, os.environ.pop(TOKEN_VARIABLE)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        call = HTTPConnection(scope)
        host = call.headers.get("host", "")
        name, _, port = host.rpartition(":") if ":" in host else (host, "", "80")
        cookie = f"macrolens_{port}"  # a browser shares cookies among all the ports of a host
        if name not in _HOSTS or not port.isdecimal() or _is_foreign(call, host):
            app = _refusal(scope, 403, "This server answers only its own pages, on 127.0.0.1.")
        elif self._is_token(call.query_params.get("token", "")):
            send = _setting(f"{cookie}={self._token}; Path=/; HttpOnly; SameSite=Lax", send)
            app = _without_token(call) if _is_navigation(call) else self._app
        elif self._is_token(call.cookies.get(cookie, "")) or any(
            self._is_token(header.removeprefix("Bearer "))
            for header in call.headers.getlist("authorization")
        ):
            app = self._app
        else:
            app = _refusal(scope, 401, "Open the whole address that macrolens printed.")
        await app(scope, receive, send)

    def _is_token(self, text: str) -> bool:
        return compare_digest(text.encode(), self._token.encode())


def _is_navigation(call: HTTPConnection) -> bool:
    return call.headers.get("sec-fetch-dest") == "document"


def _is_foreign(call: HTTPConnection, host: str) -> bool:
    """Whether another page made the call, even one on another port. It may only link here."""
    if call.headers.get("origin", f"http://{host}") != f"http://{host}":
        return True
    site = call.headers.get("sec-fetch-site")  # an image or a script comes with no origin
    return site in ("cross-site", "same-site") and not _is_navigation(call)


def _refusal(scope: Scope, status: int, reason: str) -> ASGIApp:
    return PlainTextResponse(reason, status) if scope["type"] == "http" else WebSocketClose()


def _without_token(call: HTTPConnection) -> ASGIApp:
    """So that a link copied from the address bar lets no one in."""
    return RedirectResponse(call.url.remove_query_params("token"), 303)


def _setting(cookie: str, send: Send) -> Send:
    async def send_with_cookie(message: Message) -> None:
        if message["type"] == "http.response.start":
            MutableHeaders(scope=message).append("set-cookie", cookie)
        await send(message)

    return send_with_cookie
