"""Puts the API, the dashboard and their guard together."""

from collections.abc import Callable
from copy import deepcopy

from anyio import CapacityLimiter
from fastapi import Depends, FastAPI
from fastapi.middleware.gzip import GZipMiddleware

from betawatch.monitor.audits.full_sample import package_version
from betawatch.monitor.store.service import Service
from betawatch.monitor.support import secrets
from betawatch.monitor.web import (
    alert_routes,
    feed,
    filters,
    fleet_routes,
    health,
    incident_routes,
    journal_routes,
    metrics,
    monitor_routes,
    pages,
    refusals,
    signing_in,
)
from betawatch.monitor.web.callers import Gate
from betawatch.monitor.web.guard import Guard
from betawatch.monitor.web.schemas import Refusal

_PUSHES_AT_ONCE = 4
# Spelled out, since FastAPI would give an error the media type of its route's usual answer.
_REFUSAL = {
    "description": "What went wrong.",
    "content": {"application/json": {"schema": Refusal.model_json_schema()}},
}


def create_app(
    service: Service | Callable[[], Service],
    *,
    token: str | None,
    scheduler_alive: Callable[[], bool],
) -> FastAPI:
    """A service that reloads is given as a function that returns it as it now stands."""
    current = service if callable(service) else lambda: service
    token = (token or "").strip() or None
    app = FastAPI(
        title="betawatch",
        summary="Says when a regression model's coefficients changed.",
        version=package_version(),
        docs_url=None,  # both viewers load their scripts from other sites
        redoc_url=None,
        responses={"4XX": _REFUSAL, "5XX": _REFUSAL},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.gate = gate = Gate(token)
    # Pushes wait for threads of their own, so that a burst of them holds up no page.
    app.state.pushes = CapacityLimiter(_PUSHES_AT_ONCE)
    app.state.health = health.Health(current().database, scheduler_alive)
    for kind in refusals.EXPECTED:
        app.add_exception_handler(kind, refusals.for_error)
    for api in (fleet_routes, monitor_routes, alert_routes, incident_routes, journal_routes):
        app.include_router(
            api.router, prefix="/api/v1", dependencies=[Depends(filters.notice_unknown)]
        )
    for part in (health, metrics, feed, signing_in):
        app.include_router(part.router)
    app.include_router(pages.router, include_in_schema=False)
    app.add_middleware(filters.Warnings)
    app.add_middleware(GZipMiddleware, compresslevel=4)
    app.add_middleware(Guard, current=current)
    if token is not None:
        secrets.remember(token)
    _declare_token(app, lambda: bool(gate.keys(current().config)))
    return app


def _declare_token(app: FastAPI, is_needed: Callable[[], bool]) -> None:
    """The guard asks for it, so no route tells FastAPI that it is needed."""
    describe = app.openapi

    def describe_with_token() -> dict[str, object]:
        document = deepcopy(describe())
        if not is_needed():
            return document
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["paths"]["/healthz"]["get"]["security"] = []
        return document | {"security": [{"token": []}]}

    app.openapi = describe_with_token  # type: ignore[method-assign]
