"""What every request passes through: the checks on the way in, the headers on the way out."""

from fastapi import HTTPException, Request, Response
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from betawatch.monitor.data.files import MAX_UPLOAD_BYTES
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.web import refusals, security, sessions

_LONGEST_FORM = 1_000_000
_OPEN_PATHS = ("/healthz", "/login")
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
    def __init__(self, app: ASGIApp, token: str | None, public_url: str | None) -> None:
        self.app = app
        self.token = token
        self.public_url = public_url

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        request = Request(scope)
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
            answer = self._refusal(request) or self.app
            await answer(scope, _limited(request, receive), send_with_headers)
        except ClientDisconnect:
            return
        except Exception as error:
            if started:  # only a broken connection can now tell the client that it has a part
                raise
            await refusals.for_error(request, error)(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> Response | None:
        # With a token any name will do: another site's name brings neither token nor cookie.
        if self.token is None and not security.is_own_host(request.headers, self.public_url):
            return refusals.as_json(
                403, "This host name is not the service's own. If it should be, set `public_url`."
            )
        if security.is_from_another_site(request.method, request.headers, self.public_url):
            return refusals.as_json(
                403, "Another site made this request. Behind a proxy, set `public_url`."
            )
        if self.token is not None:
            request.state.name = name = _name(request, self.token)
            if name is None and request.scope["path"] not in _OPEN_PATHS:
                return refusals.unauthorised(request)
        if "\0" in request.scope["path"] or b"%00" in request.scope["query_string"]:
            return refusals.refuse(request, 400, "The address holds a NUL character. Remove it.")
        return None


def _name(request: Request, token: str) -> str | None:
    """None for a stranger, and empty for one who has the token but gave no name."""
    name = sessions.name_in_header(token, request.headers.get("authorization", ""))
    if name is not None:
        return name
    return sessions.name_in_cookie(token, request.cookies.get(sessions.COOKIE, ""), utc_now())


def _limited(request: Request, receive: Receive) -> Receive:
    """Stops reading a body as soon as it is known to be too long."""
    upload = request.scope["path"].endswith("/observations")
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
