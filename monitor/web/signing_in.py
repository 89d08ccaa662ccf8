"""Trades the token and a name for a session cookie."""

import re
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response
from fastapi.responses import RedirectResponse

from betawatch.monitor.alerts.actions import LONGEST_ACTOR
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support import wording
from betawatch.monitor.web import pages, refusals, sessions
from betawatch.monitor.web.context import needs_sign_in

router = APIRouter(include_in_schema=False)

Field = Annotated[str, Form()]
# Browsers read "//host" and "/\host" as another site, and skip tabs and line breaks to get there.
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")


@router.get("/login")
def sign_in_form(request: Request, next_url: Annotated[str, Query(alias="next")] = "/") -> Response:
    if not needs_sign_in(request):
        return _go_to(next_url)
    return pages.sign_in_page(request, next_url, None)


@router.post("/login")
def sign_in(
    request: Request,
    name: Field = "",
    token: Field = "",
    next_url: Annotated[str, Form(alias="next")] = "/",
) -> Response:
    response = _go_to(next_url)
    if not needs_sign_in(request):
        return response
    expected, name = request.app.state.token, wording.one_line(name)
    if not sessions.is_token(token.encode(errors="replace"), expected):
        return refusals.unauthorised(request, next_url, "That is not the token. Try again.")
    if not 0 < len(name) <= LONGEST_ACTOR or expected in name:
        problem = f"Give your name, in up to {LONGEST_ACTOR} characters. It signs what you do here."
        return refusals.unauthorised(request, next_url, problem)
    response.set_cookie(
        sessions.COOKIE,
        sessions.issue(expected, name, utc_now()),
        max_age=int(sessions.LASTS.total_seconds()),
        httponly=True,
        samesite="lax",  # "strict" would ask again after every link from a chat
        secure=request.headers.get("origin", request.scope["scheme"]).startswith("https"),
    )
    return response


@router.post("/logout")
def sign_out() -> Response:
    response = _go_to("/login")
    response.delete_cookie(sessions.COOKIE)
    return response


def _go_to(url: str) -> Response:
    return RedirectResponse(url if _OWN_PATH.fullmatch(url) else "/", 303)
