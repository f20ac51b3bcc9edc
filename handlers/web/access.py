"""Who may look, and who may write.

To look takes this machine, or the token if there is one. To write always takes the token.
"""

import hmac
import ipaddress
import secrets
from collections.abc import Awaitable, Callable
from hashlib import sha256
from urllib.parse import urlsplit

from attrs import asdict
from fastapi import Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse, RedirectResponse
from indexledger.ledger.values.errors import Fault

_HEADERS = {
    # The chart library sets styles inline. No script is inline, and nothing comes from elsewhere.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "connect-src 'self'; img-src 'self' data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # with none at all, a browser also hides the origin of our own forms
}
Next = Callable[[Request], Awaitable[Response]]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def is_read(request: Request) -> bool:
    return request.method in ("GET", "HEAD")


def form_key(token: str) -> str:
    """What our own forms carry, and another site's page cannot know."""
    return hmac.new(token.encode(errors="replace"), b"form", sha256).hexdigest()


def same(given: str, expected: str) -> bool:
    return secrets.compare_digest(_digest(given), _digest(expected))


def guard(token: str | None, *, writes: bool) -> Callable[[Request, Next], Awaitable[Response]]:
    async def check(request: Request, call_next: Next) -> Response:
        response = _check_token(request, token) if token else _check_host(request)
        if not (response or is_read(request)):
            response = _check_origin(request) if writes else _read_only(request)
        response = response or await call_next(request)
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
    is_route = request.url.path.startswith("/api/")
    has_bearer = same(request.headers.get("authorization", "").removeprefix("Bearer "), token)
    if (
        not has_bearer and is_route and not is_read(request)
    ):  # a browser adds its cookie by itself, and never this header
        return _refusal(request, 401, "a write needs the token as a Bearer header", {"WWW-Authenticate": "Bearer"})
    # Cookies ignore the port, and two people may each run a desk on one machine.
    cookie = f"indexledger-{(request.scope.get('server') or ('', 0))[1]}"
    if is_read(request) and same(request.query_params.get("token", ""), token):
        if is_route:
            return None
        # Into a cookie, so that the token stays out of the links that people copy.
        clean = request.url.remove_query_params("token")
        response = RedirectResponse(f"/{request.scope['raw_path'].decode().lstrip('/')}?{clean.query}".rstrip("?"), 303)
        response.set_cookie(cookie, _digest(token), httponly=True, samesite="lax")
        return response
    if has_bearer or same(request.cookies.get(cookie, ""), _digest(token)):
        return None
    return PlainTextResponse(
        "Open this view with the link that `serve` printed, which ends in ?token=..., "
        "or send the token as a Bearer header.",
        401,
        {"WWW-Authenticate": "Bearer"},
    )


def _check_origin(request: Request) -> Response | None:
    """Refuses a write that a browser says comes from another site's page, or from another port's."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    try:
        ours = site == "same-origin" if site else not origin or urlsplit(origin).netloc == request.headers.get("host")
    except ValueError:
        ours = False
    return None if ours else _refusal(request, 403, "another site's page may not write here; nothing was recorded")


def _read_only(request: Request) -> Response:
    return _refusal(request, 405, "this view only reads; `indexledger serve --write` also records", {"Allow": "GET"})


def _refusal(request: Request, status: int, cause: str, headers: dict[str, str] | None = None) -> Response:
    if request.url.path.startswith("/api/"):
        faults = [asdict(Fault(cause, code="not_authorised"))]
        return JSONResponse({"errors": [cause], "faults": faults}, status, headers)
    return PlainTextResponse(cause, status, headers)


def _digest(token: str) -> str:
    return sha256(token.encode(errors="replace")).hexdigest()
