"""What every page has in common: its frame, its styles and its script."""

from datetime import timedelta
from functools import cache
from hashlib import sha256
from http import HTTPStatus
from typing import Any, Literal

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, Response
from jinja2 import Environment, PackageLoader
from sqlalchemy import Connection

from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support import wording
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.views.reports.rendering import asset, environment
from betawatch.monitor.views.trouble import NO_ROOM, trouble_sentences
from betawatch.monitor.web.context import caller_of, root_of, service_of, takes_tokens
from betawatch.monitor.web.pages.addresses import in_path, with_query
from betawatch.storage import alerts, fleet

router = APIRouter()

_PACKAGE = "betawatch.monitor.web"
_MEDIA_TYPES = {"css": "text/css", "js": "text/javascript"}
_SHARED = {"css": ("base.css", "tables.css", "charts.css"), "js": ("charts.js",)}
_OWN = {"css": ("frame.css", "controls.css", "lists.css", "heat.css"), "js": ("dashboard.js",)}


def respond(
    request: Request, connection: Connection, template: str, code: int = 200, /, **values: object
) -> HTMLResponse:
    open_alerts = alerts.count(connection, alerts.Filter(states=["open"]))
    troubles = trouble_sentences(connection, service_of(request).config, utc_now())
    if NO_ROOM not in troubles and not service_of(request).database.room.is_left():
        troubles.insert(0, NO_ROOM)
    return _render(request, template, code, open_alerts=open_alerts, troubles=troubles, **values)


def sign_in_page(request: Request, next_url: str, error: str | None) -> HTMLResponse:
    named = bool(service_of(request).config.tokens)
    return _render(request, "sign_in.html", 200, next_url=next_url, error=error, named=named)


def error_page(request: Request, status: int, message: str) -> HTMLResponse:
    phrase = HTTPStatus(status).phrase.capitalize()
    return _render(request, "error.html", status, phrase=phrase, message=message)


@router.get("/static/betawatch.{kind}")
def static(kind: Literal["css", "js"]) -> Response:
    """Pages add a hash of the content to the address, so browsers may keep it."""
    headers = {"Cache-Control": "private, max-age=31536000, immutable"}
    return Response(_bundle(kind), media_type=_MEDIA_TYPES[kind], headers=headers)


def _render(request: Request, template: str, code: int, /, **values: object) -> HTMLResponse:
    caller = caller_of(request)
    frame = {
        "now": to_stamp(utc_now()),
        "root": root_of(request),
        "user": caller and (caller.claimed or caller.name),
        "may_act": caller and caller.may("operate"),
        "may_sign_out": caller and caller.via != "proxy" and takes_tokens(request),
        "done": request.query_params.get("done"),
        "skipped": request.query_params.get("skipped", ""),
    }
    return HTMLResponse(_templates().get_template(template).render(frame | values), code)


@cache
def _templates() -> Environment:
    made = environment(PackageLoader(_PACKAGE))
    edition = sha256("".join(map(_bundle, _MEDIA_TYPES)).encode()).hexdigest()[:12]
    made.globals |= {"edition": edition, "bundle": _bundle}
    made.filters |= {
        "in_path": in_path,
        "with_query": with_query,
        "ago": _ago,
        "shown_state": _shown_state,
    }
    return made


@cache
def _bundle(kind: str) -> str:
    return "\n".join([*map(asset, _SHARED[kind]), *(asset(n, _PACKAGE) for n in _OWN[kind])])


def _shown_state(status: dict[str, Any]) -> str:
    return fleet.shown_state(status["state"], overdue=bool(status["overdue_since"]))


def _ago(stamp: int, now: int) -> str:
    span = timedelta(microseconds=now - stamp)
    return "just now" if span < timedelta(seconds=5) else f"{wording.duration(span)} ago"
