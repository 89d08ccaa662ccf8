"""The API's routes for the journal: by cursor for those who poll, and whole for auditors."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse

from betawatch.monitor.alerts.actions import find_alert
from betawatch.monitor.alerts.documents import alert_document, entry_document
from betawatch.monitor.store.service import Service
from betawatch.monitor.views import exports
from betawatch.monitor.web import schemas
from betawatch.monitor.web.answers import LINKED, Limit, Position, json_answer, link
from betawatch.monitor.web.context import ServiceDep
from betawatch.storage import journal

router = APIRouter(tags=["journal"])


class _Csv(StreamingResponse):
    media_type = "text/csv"


class _JsonLines(StreamingResponse):
    media_type = "application/x-ndjson"


def event_documents(service: Service, **which: Any) -> list[dict[str, Any]]:
    """The journal's entries about alerts, each with its alert as it stands now."""
    with service.database.read() as connection:
        entries = journal.entries(connection, alerts_only=True, **which)
        named = {entry.alert_id for entry in entries if entry.alert_id is not None}
        alerts = {n: alert_document(find_alert(connection, n), service.config) for n in named}
    documents = map(entry_document, entries)
    return [document | {"alert": alerts[document["alert_id"]]} for document in documents]


@router.get("/events", response_model=list[schemas.Event], responses=LINKED)
def list_events(
    service: ServiceDep,
    request: Request,
    after: Position = 0,
    limit: Limit = 100,
    monitor: str | None = None,
) -> Response:
    """What happened to alerts, oldest first. Following `after` shows each event exactly once."""
    events = event_documents(service, monitor=monitor, after=after, limit=limit)
    return _with_cursor(request, events, after)


@router.get("/journal", response_model=list[schemas.Entry], responses=LINKED)
def list_journal(
    service: ServiceDep,
    request: Request,
    after: Position = 0,
    limit: Limit = 100,
    monitor: str | None = None,
) -> Response:
    """The whole append-only log, oldest first: alerts, silences, rebaselines, configuration."""
    with service.database.read() as connection:
        entries = journal.entries(connection, monitor=monitor, after=after, limit=limit)
    return _with_cursor(request, [entry_document(entry) for entry in entries], after)


@router.get("/journal.csv", response_class=_Csv)
def export_journal_csv(service: ServiceDep, monitor: str | None = None) -> Response:
    return _download(_Csv, "journal.csv", exports.journal_csv(service, monitor))


@router.get("/journal.jsonl", response_class=_JsonLines)
def export_journal_jsonl(service: ServiceDep, monitor: str | None = None) -> Response:
    return _download(_JsonLines, "journal.jsonl", exports.journal_jsonl(service, monitor))


def _with_cursor(request: Request, items: Sequence[dict[str, Any]], after: int) -> Response:
    """There is always a next page: it is where later entries will appear."""
    response = json_answer(items)
    response.headers["link"] = link(request, "next", after=items[-1]["id"] if items else after)
    return response


def _download(kind: type[StreamingResponse], name: str, parts: Iterator[str]) -> Response:
    start = list(islice(parts, 2))  # reads the database while a failure can still be a 503
    disposition = f'attachment; filename="{name}"'
    return kind(chain(start, parts), headers={"content-disposition": disposition})
