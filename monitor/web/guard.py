"""What every request passes through: the checks on the way in, the headers on the way out."""

import re
from collections.abc import Callable

from fastapi import HTTPException, Request, Response
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from betawatch.monitor.config.access import Role
from betawatch.monitor.config.root import Config
from betawatch.monitor.data.files import MAX_UPLOAD_BYTES
from betawatch.monitor.store.service import Service
from betawatch.monitor.web import proxies, refusals, security
from betawatch.monitor.web.context import gate_of, own_path

_LONGEST_FORM = 1_000_000
_OPEN_PATHS = ("/healthz", "/login")
_PUSH = re.compile(r"/api/v1/monitors/.*/observations", re.DOTALL)
_HEADERS = {
    # Charts carry style attributes, and the sign-in page its own style sheet.
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; font-src 'self'; connect-src 'self'; form-action 'self'; "
        "base-uri 'none'; frame-ancestors 'none'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",  # "no-referrer" would blank the Origin of our own forms
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, current: Callable[[], Service]) -> None:
        self.app = app
        self.current = current

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        service = self.current()
        scope = proxies.as_the_client_asked(scope, service.config)
        request = Request(scope)
        request.state.service = service
        started = False

        async def send_with_headers(message: Message) -> None:
            nonlocal started
            if message["type"] == "http.response.start":
                started = True
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            answer = _refusal(request, service.config) or self.app
            await answer(scope, _limited(request, receive), send_with_headers)
        except ClientDisconnect:
            return
        except Exception as error:
            if started:  # only a broken connection can now tell the client that it has a part
                raise
            await refusals.for_error(request, error)(scope, receive, send_with_headers)


def _refusal(request: Request, config: Config) -> Response | None:
    gate, headers, path = gate_of(request), request.headers, own_path(request)
    # With a token any name will do: another site's name brings neither token nor cookie.
    if not gate.is_guarded(config) and not security.is_own_host(headers, config.public_url):
        return refusals.as_json(
            403, "This host name is not the service's own. If it should be, set `public_url`."
        )
    if security.is_from_another_site(request.method, headers, config.public_url):
        return refusals.as_json(
            403, "Another site made this request. Behind a proxy, set `public_url`."
        )
    if path not in _OPEN_PATHS:
        request.state.caller = caller = gate.identify(request, config)
        if caller is None:
            return refusals.unauthorised(request)
        if not caller.may(needed := _role_needed(request)):
            message = f"This needs the role {needed}, and {caller.name} has the role {caller.role}."
            return refusals.refuse(request, 403, message)
    if "\0" in path or b"%00" in request.scope["query_string"]:
        return refusals.refuse(request, 400, "The address holds a NUL character. Remove it.")
    return None


def _role_needed(request: Request) -> Role:
    """By the method, so that a route added later is closed to those who only read or push."""
    if request.method in ("GET", "HEAD") or own_path(request) == "/logout":
        return "read"
    return "push" if _is_push(request) else "operate"


def _is_push(request: Request) -> bool:
    return request.method == "POST" and bool(_PUSH.fullmatch(own_path(request)))


def _limited(request: Request, receive: Receive) -> Receive:
    """Stops reading a body as soon as it is known to be too long."""
    upload = _is_push(request)
    limit = MAX_UPLOAD_BYTES if upload else _LONGEST_FORM
    declared = request.headers.get("content-length", "")
    received = 0

    def check(size: float) -> None:
        if size > limit:
            cure = "Send the rows in several requests." if upload else "Shorten it."
            raise HTTPException(413, f"The body is over the limit of {limit:,} bytes. {cure}")

    async def receive_within_limit() -> Message:
        nonlocal received
        check(float(declared) if declared.isdecimal() else 0)
        message = await receive()
        received += len(message.get("body", b""))
        check(received)
        return message

    return receive_within_limit
