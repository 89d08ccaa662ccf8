"""The API's routes for incidents, and for acting on all of a definition's groups."""

from dataclasses import asdict

from fastapi import APIRouter, Response

from betawatch.monitor.admin import bulk
from betawatch.monitor.alerts.documents import iso
from betawatch.monitor.alerts.incidents import incident_document
from betawatch.monitor.web import bodies, schemas
from betawatch.monitor.web.answers import PAGED, PageDep, json_answer
from betawatch.monitor.web.bodies import ActDep
from betawatch.monitor.web.context import CallerDep, ServiceDep
from betawatch.monitor.web.filters import AmongDep
from betawatch.storage import incidents

router = APIRouter(tags=["incidents"])


@router.get("/incidents", response_model=list[schemas.Incident], responses=PAGED)
def list_incidents(
    service: ServiceDep, page: PageDep, among: AmongDep, unresolved: bool = False
) -> Response:
    """Newest first."""
    with service.database.read() as connection:
        ids = incidents.latest(connection, among.names(service.config), unresolved=unresolved)
        shown = ids[page.offset : page.offset + page.limit]
        documents = [incident_document(connection, service.config, number) for number in shown]
    return page.answer(documents, len(ids))


@router.get("/incidents/{id}", response_model=schemas.Incident)
def get_incident(service: ServiceDep, id: int) -> Response:
    """`/alerts?incident=` lists its alerts."""
    with service.database.read() as connection:
        return json_answer(incident_document(connection, service.config, id))


@router.post("/incidents/{id}/ack", response_model=schemas.Changed)
def acknowledge_incident(service: ServiceDep, id: int, act: ActDep) -> Response:
    return json_answer({"alerts": bulk.acknowledge(service, id, act)})


@router.post("/incidents/{id}/resolve", response_model=schemas.Changed)
def resolve_incident(service: ServiceDep, id: int, act: ActDep) -> Response:
    return json_answer({"alerts": bulk.resolve(service, id, act)})


@router.post("/incidents/{id}/silence", response_model=schemas.Silenced)
def silence_incident(
    service: ServiceDep, id: int, caller: CallerDep, body: bodies.Silence
) -> Response:
    """Hold back what is said of it and of its alerts, those that join later too."""
    return _silence(service, id, caller, body)


@router.post("/incidents/{id}/rebaseline", response_model=schemas.Rebaselined)
def rebaseline_incident(
    service: ServiceDep, id: int, caller: CallerDep, body: bodies.Rebaseline | None = None
) -> Response:
    """Accept the new regime of each of its groups that has not recovered."""
    return _rebaseline(service, id, caller, body or bodies.Rebaseline())


@router.post("/definitions/{name:path}/ack", response_model=schemas.Changed)
def acknowledge_definition(service: ServiceDep, name: str, act: ActDep) -> Response:
    return json_answer({"alerts": bulk.acknowledge(service, name, act)})


@router.post("/definitions/{name:path}/resolve", response_model=schemas.Changed)
def resolve_definition(service: ServiceDep, name: str, act: ActDep) -> Response:
    return json_answer({"alerts": bulk.resolve(service, name, act)})


@router.post("/definitions/{name:path}/silence", response_model=schemas.Silenced)
def silence_definition(
    service: ServiceDep, name: str, caller: CallerDep, body: bodies.Silence
) -> Response:
    return _silence(service, name, caller, body)


@router.post("/definitions/{name:path}/rebaseline", response_model=schemas.Rebaselined)
def rebaseline_definition(
    service: ServiceDep, name: str, caller: CallerDep, body: bodies.Rebaseline | None = None
) -> Response:
    """Each group that broke, or with `from` every group."""
    return _rebaseline(service, name, caller, body or bodies.Rebaseline())


def _silence(
    service: ServiceDep, subject: bulk.Subject, caller: CallerDep, body: bodies.Silence
) -> Response:
    until = bulk.silence(service, subject, body.span, body.act(caller))
    return json_answer({"silenced_until": iso(until) if body.span else None})


def _rebaseline(
    service: ServiceDep, subject: bulk.Subject, caller: CallerDep, body: bodies.Rebaseline
) -> Response:
    return json_answer(asdict(bulk.rebaseline(service, subject, body.since, body.act(caller))))
