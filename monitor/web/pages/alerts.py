"""The list of alerts, with the messages that could not be delivered."""

from collections.abc import Collection
from dataclasses import asdict
from datetime import datetime
from typing import Any, Literal

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from sqlalchemy import Connection

from betawatch.monitor.alerts.incidents import incident_document
from betawatch.monitor.config.root import Config
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.web.context import ServiceDep
from betawatch.monitor.web.filters import AmongDep
from betawatch.monitor.web.pages.addresses import PAGE_SIZE, Pager
from betawatch.monitor.web.pages.layout import respond
from betawatch.storage import alerts, incidents, overview

router = APIRouter()

View = Literal["unresolved", "open", "acknowledged", "resolved", "all"]
_STATES = {
    "unresolved": alerts.UNRESOLVED,
    "open": ("open",),
    "acknowledged": ("acknowledged",),
    "resolved": ("resolved",),
    "all": None,
}


_MOST_INCIDENTS = 3


def incident_list(
    connection: Connection, config: Config, names: Collection[str] | None, only: int | None = None
) -> dict[str, Any]:
    """The newest unresolved incidents of several alerts, or else the `only` one."""
    several = incidents.latest(connection, names, unresolved=True, fewest_alerts=2)
    ids, shown = several if only is None else [only], []
    for number in ids[:_MOST_INCIDENTS]:
        incident = incident_document(connection, config, number)
        until = incident["silenced_until"]
        silenced = bool(until) and datetime.fromisoformat(until) > utc_now()
        shown.append((incident, silenced, incident["definition"] in config.monitors))
    return {"shown": shown, "more": len(ids) - len(shown)}


@router.get("/alerts")
def alerts_page(
    request: Request,
    service: ServiceDep,
    among: AmongDep,
    state: View = "unresolved",
    monitor: str = "",
    incident: int | None = None,
    page: int = 1,
) -> HTMLResponse:
    with service.database.read() as connection:
        name = service.member(connection, monitor, retired=True).monitor.name if monitor else None
        names = among.names(service.config)
        views = {
            view: alerts.Filter(name, None, states, None, names, incident)
            for view, states in _STATES.items()
        }
        counts = {view: alerts.count(connection, which) for view, which in views.items()}
        pager = Pager(counts[state], page)
        shown = alerts.latest(connection, views[state], PAGE_SIZE, pager.offset)
        return respond(
            request,
            connection,
            "alerts.html",
            state=state,
            name=name,
            query={"monitor": name, "incident": incident, **asdict(among)},
            incidents=None if name else incident_list(connection, service.config, names, incident),
            counts=counts,
            pager=pager,
            alerts=shown,
            steps=overview.last_steps(connection, [alert.id for alert in shown]),
            watched=service.config.monitors,
            failed=overview.failed_deliveries(connection, PAGE_SIZE, [name] if name else None),
        )
