"""Errors as answers: a page for people, JSON for programs, and never a traceback or a secret."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

import sqlalchemy as sa
from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from betawatch.monitor.store.service import database_trouble
from betawatch.monitor.support import secrets
from betawatch.monitor.support.errors import NotFoundError, UserError
from betawatch.monitor.support.logs import logger
from betawatch.monitor.web import pages, sessions
from betawatch.monitor.web.context import own_path, root_of, takes_tokens, wants_page

EXPECTED = (UserError, HTTPException, RequestValidationError, sa.exc.SQLAlchemyError)
_MOST_PROBLEMS = 5


def for_error(request: Request, error: Exception) -> Response:
    if isinstance(error, UserError):
        return refuse(request, 404 if isinstance(error, NotFoundError) else 400, str(error))
    if isinstance(error, RequestValidationError):
        return refuse(request, 400, " ".join(map(_invalid, error.errors()[:_MOST_PROBLEMS])))
    if isinstance(error, HTTPException):
        response = refuse(request, error.status_code, error.detail)
        response.headers.update(error.headers or {})
        return response
    if isinstance(error, sa.exc.SQLAlchemyError):
        logger.error("%s", database_trouble(error))
        response = refuse(request, 503, "The database failed; the log says how. Try again soon.")
        response.headers["retry-after"] = "5"
        return response
    logger.error("%s %s hit a fault", request.method, request.scope["path"], exc_info=error)
    return refuse(request, 500, "This request hit a fault in betawatch; the log has its trace.")


def refuse(request: Request, status: int, message: str) -> Response:
    message = secrets.scrub(message).encode(errors="replace").decode()
    if not wants_page(request):
        return as_json(status, message)
    response = pages.error_page(request, status, message)
    response.status_code = status
    return response


def as_json(status: int, message: str) -> Response:
    return JSONResponse({"detail": message}, status)


def unauthorised(
    request: Request, next_url: str | None = None, error: str | None = None
) -> Response:
    if not takes_tokens(request):
        message = (
            "The sign-on proxy gave no name. Open the service at its `public_url`, and check "
            "`addresses` and `user_header` under [proxy]."
        )
        return refuse(request, 403, message)
    if wants_page(request):
        response: Response = pages.sign_in_page(request, next_url or _asked_for(request), error)
        response.status_code = 401
    else:
        response = as_json(401, "Send the service's token as `Authorization: Bearer TOKEN`.")
    # Feed readers wait for this challenge. Anywhere else it would open a browser's own dialog.
    scheme = "Basic" if own_path(request) == "/feed.atom" else "Bearer"
    response.headers["www-authenticate"] = f'{scheme} realm="betawatch"'
    # A browser would send a dead cookie with each refresh, and each counts as a guess.
    dead = sessions.COOKIE in request.cookies and own_path(request) != "/login"
    return without_session(request, response) if dead else response


def without_session(request: Request, response: Response) -> Response:
    response.delete_cookie(sessions.COOKIE, root_of(request) or "/")
    return response


def _asked_for(request: Request) -> str:
    """Where to go after signing in. A form cannot be posted again from there."""
    if request.method != "GET":
        return "/"
    query = request.scope["query_string"].decode("latin-1")
    path = request.scope.get("raw_path", b"").decode("latin-1") or quote(request.scope["path"])
    return f"{path}?{query}" if query else path


def _invalid(problem: Mapping[str, Any]) -> str:
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    where = ".".join(map(str, problem["loc"][1:]))
    if problem["type"] == "json_invalid" or not where:
        return "The body must be a JSON object, sent as application/json."
    return f"{where}: {problem['msg']}."
