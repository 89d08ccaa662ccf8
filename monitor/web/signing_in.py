"""Trades a token and a name for a session cookie."""

import re
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response
from fastapi.responses import RedirectResponse

from betawatch.monitor.alerts.actions import LONGEST_ACTOR
from betawatch.monitor.config.access import check_actor
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support import wording
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.web import pages, refusals, sessions
from betawatch.monitor.web.context import gate_of, root_of, service_of, takes_tokens

router = APIRouter(include_in_schema=False)

Field = Annotated[str, Form()]
# Browsers read "//host" and "/\host" as another site, and skip tabs and line breaks to get there.
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")


@router.get("/login")
def sign_in_form(request: Request, next_url: Annotated[str, Query(alias="next")] = "/") -> Response:
    if not takes_tokens(request):
        return _go_to(request, next_url)
    return pages.sign_in_page(request, next_url, None)


@router.post("/login")
def sign_in(
    request: Request,
    name: Field = "",
    token: Field = "",
    next_url: Annotated[str, Form(alias="next")] = "/",
) -> Response:
    response = _go_to(request, next_url)
    if not takes_tokens(request):
        return response
    try:
        cookie = _session(request, wording.one_line(name), token)
    except UserError as error:
        return refusals.unauthorised(request, next_url, str(error))
    response.set_cookie(
        sessions.COOKIE,
        cookie,
        max_age=int(sessions.LASTS.total_seconds()),
        path=root_of(request) or "/",
        httponly=True,
        samesite="lax",  # "strict" would ask again after every link from a chat
        secure=request.headers.get("origin", request.scope["scheme"]).startswith("https"),
    )
    return response


def _session(request: Request, name: str, token: str) -> str:
    gate, config = gate_of(request), service_of(request).config
    key = gate.key_for(request, config, token.encode(errors="replace"))
    if key is None:
        raise UserError("That is not the token. Try again.")
    holder = gate.keys(config)[key]
    if not holder.may("read"):
        raise UserError("That token may only push rows. Give one that may read.")
    if not (name or holder.name) or len(name) > LONGEST_ACTOR or key in name:
        raise UserError(
            f"Give your name, in up to {LONGEST_ACTOR} characters. It signs what you do here."
        )
    return sessions.issue(key, check_actor(name), utc_now())


@router.post("/logout")
def sign_out(request: Request) -> Response:
    return refusals.without_session(request, _go_to(request, "/login"))


def _go_to(request: Request, url: str) -> Response:
    """`url` may have the prefix, or not."""
    root = root_of(request)
    path = url.removeprefix(root) if url.startswith(f"{root}/") else url
    return RedirectResponse(root + (path if _OWN_PATH.fullmatch(path) else "/"), 303)
