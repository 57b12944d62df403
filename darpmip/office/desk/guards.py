"""The tests that every request passes before the desk looks at it, since riders' data is private.

The token travels in a header and never in a cookie, so a browser does not send it by itself, and
another site cannot make a request in the dispatcher's name. The test of `Host` defeats a site whose
name has been pointed at this computer (DNS rebinding).
"""

import secrets
from collections.abc import Collection, Sequence

from fastapi import FastAPI
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY_BYTES = 64 * 1024
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; img-src data:"
)
ANSWER_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "strict-origin",
    "X-Content-Type-Options": "nosniff",
}


def add_guards(
    app: FastAPI,
    *,
    token: str,
    hosts: Sequence[str],
    open_paths: Collection[str],
    image_origin: str | None,
) -> None:
    """Add the tests to the app as middleware. A request meets the last one added first.

    Args:
        hosts: The names by which the desk may be called.
        open_paths: The paths that need no token, because they hold nothing of the day.
        image_origin: The only other server from which the page may load images, if any.
    """
    policy = f"{POLICY} {image_origin}" if image_origin else POLICY
    app.add_middleware(RequestBodyLimitMiddleware, max_body_size=MAX_BODY_BYTES)
    app.add_middleware(_Gate, token=token, open_paths=open_paths, policy=policy)
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=hosts, www_redirect=False)


class _Gate:
    """A _Gate tests a request's origin and its token, and adds protective headers to the answer."""

    def __init__(self, app: ASGIApp, token: str, open_paths: Collection[str], policy: str) -> None:
        self._app = app
        self._token = token.encode()
        self._open_paths = open_paths
        self._answer_headers = ANSWER_HEADERS | {"Content-Security-Policy": policy}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._answer_headers)
            await send(message)

        # A "lifespan" call is the server's start or stop, and not a request.
        refusal = None if scope["type"] == "lifespan" else self._refusal(scope)
        # A response is an ASGI app too, so a refusal answers in the app's place.
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        own_origins = [f"{scheme}://{headers['host']}".lower() for scheme in ("http", "https")]
        if any(origin.lower() not in own_origins for origin in headers.getlist("origin")):
            return JSONResponse({"detail": "the desk takes no requests from other sites"}, 403)
        scheme, _, token = headers.get("authorization", "").partition(" ")
        is_known = (
            secrets.compare_digest(token.encode(), self._token) and scheme.lower() == "bearer"
        )
        if is_known or scope["path"] in self._open_paths:
            return None
        detail = "the token is missing or wrong; send it as Authorization: Bearer TOKEN"
        return JSONResponse({"detail": detail}, 401, headers={"WWW-Authenticate": "Bearer"})
