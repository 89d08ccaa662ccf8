"""The API's routes for alerts and their deliveries."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from betawatch.monitor.alerts import actions, delivery
from betawatch.monitor.alerts.documents import alert_document, entry_document
from betawatch.monitor.web import schemas
from betawatch.monitor.web.answers import PAGED, PageDep, json_answer
from betawatch.monitor.web.bodies import ActDep
from betawatch.monitor.web.context import ServiceDep
from betawatch.monitor.web.filters import AmongDep
from betawatch.storage import alerts, journal, outbox

router = APIRouter(tags=["alerts"])


@router.get("/alerts", response_model=list[schemas.Alert], responses=PAGED)
def list_alerts(
    service: ServiceDep,
    page: PageDep,
    among: AmongDep,
    monitor: str | None = None,
    incident: int | None = None,
    kind: schemas.AlertKind | None = None,
    state: Annotated[list[schemas.AlertState] | None, Query()] = None,
) -> Response:
    """Newest first. `state` may be given more than once."""
    which = alerts.Filter(monitor, kind, state, None, among.names(service.config), incident)
    with service.database.read() as connection:
        found = alerts.latest(connection, which, page.limit, page.offset)
        total = alerts.count(connection, which)
    return page.answer([alert_document(alert, service.config) for alert in found], total)


@router.get("/alerts/{id}", response_model=schemas.AlertInFull)
def get_alert(service: ServiceDep, id: int) -> Response:
    """With its history and its deliveries, oldest first."""
    with service.database.read() as connection:
        document = alert_document(actions.find_alert(connection, id), service.config)
        history = [entry_document(entry) for entry in journal.entries(connection, alert_id=id)]
        sent = [delivery.delivery_document(each) for each in outbox.of_alert(connection, id)]
    return json_answer(document | {"history": history, "deliveries": sent})


@router.post("/alerts/{id}/ack", response_model=schemas.Alert)
def acknowledge_alert(service: ServiceDep, id: int, act: ActDep) -> Response:
    return json_answer(alert_document(actions.acknowledge(service, id, act), service.config))


@router.post("/alerts/{id}/resolve", response_model=schemas.Alert)
def resolve_alert(service: ServiceDep, id: int, act: ActDep) -> Response:
    """The channels that were told of it are told that it is resolved."""
    return json_answer(alert_document(actions.resolve(service, id, act), service.config))


@router.post("/alerts/{id}/resend", response_model=schemas.Resent)
def resend_alert(service: ServiceDep, id: int, act: ActDep) -> Response:
    """Try this alert's failed deliveries again."""
    return json_answer({"resent": delivery.resend(service, id, act)})


@router.get("/deliveries", response_model=list[schemas.Delivery], responses=PAGED)
def list_deliveries(
    service: ServiceDep, page: PageDep, state: schemas.DeliveryState | None = None
) -> Response:
    """Newest first."""
    with service.database.read() as connection:
        found = outbox.latest(connection, state, page.limit, page.offset)
        total = outbox.count(connection, state)
    return page.answer([delivery.delivery_document(each) for each in found], total)


@router.post("/deliveries/resend", response_model=schemas.Resent)
def resend_all(service: ServiceDep, act: ActDep) -> Response:
    """Try every failed delivery again."""
    return json_answer({"resent": delivery.resend(service, None, act)})
