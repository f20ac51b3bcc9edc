"""Who may look: this machine alone, or whoever has the token."""

import ipaddress
import secrets
from collections.abc import Awaitable, Callable
from hashlib import sha256

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse

_COOKIE = "indexledger"
_HEADERS = {
    # The chart library sets styles inline. No script is inline, and nothing comes from elsewhere.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "connect-src 'self'; img-src 'self' data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}
Next = Callable[[Request], Awaitable[Response]]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def guard(token: str | None) -> Callable[[Request, Next], Awaitable[Response]]:
    async def check(request: Request, call_next: Next) -> Response:
        response = (_check_token(request, token) if token else _check_host(request)) or await call_next(request)
        response.headers.update(_HEADERS)
        return response

    return check


def _check_host(request: Request) -> Response | None:
    """Stops a page elsewhere from reading the ledger by pointing its own name at this machine."""
    header = request.headers.get("host", "")
    name, _, port = header.rpartition(":")
    host = name if port.isdecimal() else header
    if is_loopback(host.strip("[]")):
        return None
    return PlainTextResponse(
        "This view answers only as localhost. To serve it under another name, give it a token.", 400
    )


def _check_token(request: Request, token: str) -> Response | None:
    expected = _digest(token)
    if secrets.compare_digest(_digest(request.query_params.get("token", "")), expected):
        if request.url.path.startswith("/api/"):
            return None
        # Into a cookie, so that the token stays out of the links that people copy.
        clean = request.url.remove_query_params("token")
        response = RedirectResponse(f"/{request.scope['raw_path'].decode().lstrip('/')}?{clean.query}".rstrip("?"), 303)
        response.set_cookie(_COOKIE, expected, httponly=True, samesite="lax")
        return response
    bearer = _digest(request.headers.get("authorization", "").removeprefix("Bearer "))
    if any(
        secrets.compare_digest(given.encode(), expected.encode())
        for given in (bearer, request.cookies.get(_COOKIE, ""))
    ):
        return None
    return PlainTextResponse(
        "Open this view with ?token=..., or send the token as a Bearer header.", 401, {"WWW-Authenticate": "Bearer"}
    )


def _digest(token: str) -> str:
    return sha256(token.encode(errors="replace")).hexdigest()
