"""The list of alerts, with the messages that could not be delivered."""

from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from betawatch.monitor.web.context import ServiceDep
from betawatch.monitor.web.pages.addresses import PAGE_SIZE, Pager
from betawatch.monitor.web.pages.layout import respond
from betawatch.storage import alerts, overview

router = APIRouter()

View = Literal["unresolved", "open", "acknowledged", "resolved", "all"]
_STATES = {
    "unresolved": alerts.UNRESOLVED,
    "open": ("open",),
    "acknowledged": ("acknowledged",),
    "resolved": ("resolved",),
    "all": None,
}


@router.get("/alerts")
def alerts_page(
    request: Request,
    service: ServiceDep,
    state: View = "unresolved",
    monitor: str = "",
    page: int = 1,
) -> HTMLResponse:
    with service.database.read() as connection:
        name = service.member(connection, monitor).monitor.name if monitor else None
        views = {view: alerts.Filter(name, states=states) for view, states in _STATES.items()}
        counts = {view: alerts.count(connection, which) for view, which in views.items()}
        pager = Pager(counts[state], page)
        shown = alerts.latest(connection, views[state], PAGE_SIZE, pager.offset)
        return respond(
            request,
            connection,
            "alerts.html",
            state=state,
            name=name,
            counts=counts,
            pager=pager,
            alerts=shown,
            steps=overview.last_steps(connection, [alert.id for alert in shown]),
            watched=service.config.monitors,
            failed=overview.failed_deliveries(connection, PAGE_SIZE, [name] if name else None),
        )
