"""The API's routes for monitors, their rows and their audits.

A name may hold slashes, so what is read about a monitor takes the name as a query parameter:
/monitors/a/audits could as well be the monitor "a/audits".
"""

from typing import Any

import anyio
from fastapi import APIRouter, Request, Response

from betawatch.monitor.admin.rebaseline import rebaseline
from betawatch.monitor.alerts import actions
from betawatch.monitor.ingest import intake
from betawatch.monitor.pipeline.run import run_cycle
from betawatch.monitor.store.service import Service, utc_now
from betawatch.monitor.support.errors import NotFoundError
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.views.evidence import record_document
from betawatch.monitor.views.status import status_documents
from betawatch.monitor.web import bodies, schemas
from betawatch.monitor.web.answers import PAGED, PageDep, json_answer
from betawatch.monitor.web.context import CallerDep, ServiceDep
from betawatch.storage import audits, set_aside

router = APIRouter(tags=["monitors"])

_ROWS = {
    "application/json": {"schema": {"type": "array", "items": {"type": "object"}}},
    "text/csv": {"schema": {"type": "string"}},
}


@router.get("/monitors/{name:path}", response_model=schemas.Monitor)
def get_monitor(service: ServiceDep, name: str) -> Response:
    with service.database.read() as connection:
        member = service.member(connection, name)
        (document,) = status_documents(connection, service.config, [member], to_stamp(utc_now()))
    return json_answer(document)


@router.post(
    "/monitors/{name:path}/observations",
    response_model=schemas.Receipt,
    openapi_extra={"requestBody": {"required": True, "content": _ROWS}},
)
async def push_observations(service: ServiceDep, name: str, request: Request) -> Response:
    """Store rows and take them in.

    Sending the same body again is harmless. Any other push to a log adds its rows.
    """
    service.config.definition(name)  # a wrong name need not wait for the upload
    upload = await request.body(), request.headers.get("content-type", "")
    limiter = request.app.state.pushes
    return json_answer(
        await anyio.to_thread.run_sync(_push, service, name, *upload, limiter=limiter)
    )


def _push(service: Service, name: str, body: bytes, content_type: str) -> dict[str, Any]:
    receipt = intake.push(service, name, body, content_type, utc_now())
    run_cycle(service, name, utc_now(), audits="none", fetch=False)
    return receipt


@router.post("/monitors/{name:path}/rebaseline", response_model=schemas.Monitor)
def rebaseline_monitor(
    service: ServiceDep, name: str, caller: CallerDep, body: bodies.Rebaseline | None = None
) -> Response:
    """Accept the new regime, resolve its alert and watch it with a new false-alarm budget."""
    body = body or bodies.Rebaseline()
    rebaseline(service, name, body.since, body.act(caller))
    return get_monitor(service, name)


@router.post("/monitors/{name:path}/silence", response_model=schemas.Monitor)
def silence_monitor(
    service: ServiceDep, name: str, caller: CallerDep, body: bodies.Silence
) -> Response:
    """Hold back its pages. Alerts are still raised, and go out if they outlast the silence."""
    actions.silence(service, name, body.span, body.act(caller))
    return get_monitor(service, name)


@router.get("/audits", response_model=list[schemas.Audit], responses=PAGED)
def list_audits(service: ServiceDep, monitor: str, page: PageDep) -> Response:
    """One monitor's audits, newest first."""
    with service.database.read() as connection:
        monitor_id = service.member(connection, monitor, retired=True).monitor.id
        records = audits.latest(connection, monitor_id, page.limit, page.offset)
        total = audits.count(connection, monitor_id)
    return page.answer([record_document(record) for record in records], total)


@router.get("/audits/{id}", response_model=schemas.Audit)
def get_audit(service: ServiceDep, id: int) -> Response:
    with service.database.read() as connection:
        record = audits.get(connection, id)
    if record is None:
        raise NotFoundError(f"There is no audit {id}. /api/v1/audits?monitor=NAME lists them.")
    return json_answer(record_document(record))


@router.get("/set-aside", response_model=list[schemas.SetAsideRow], responses=PAGED)
def list_set_aside(service: ServiceDep, monitor: str, page: PageDep) -> Response:
    """One monitor's unusable rows with their reasons, newest first."""
    with service.database.read() as connection:
        monitor_id = service.member(connection, monitor, retired=True).monitor.id
        rows = set_aside.latest(connection, monitor_id, page.limit, page.offset)
        total = set_aside.count_listed(connection, monitor_id)
    shown = schemas.SetAsideRow.model_fields
    return page.answer([{key: getattr(row, key) for key in shown} for row in rows], total)
