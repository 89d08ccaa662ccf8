"""The report, and the dashboard's tables as CSV."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from fastapi import APIRouter
from fastapi.responses import HTMLResponse, Response

from betawatch.monitor.alerts.documents import alert_document, iso
from betawatch.monitor.store.service import Service, utc_now
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.views.exports import to_csv
from betawatch.monitor.views.reports.regimes import estimates
from betawatch.monitor.views.reports.rendering import content_policy
from betawatch.monitor.views.reports.report import file_stem, named_report
from betawatch.monitor.views.status import status_documents
from betawatch.monitor.web.context import ServiceDep
from betawatch.monitor.web.filters import AmongDep
from betawatch.storage import alerts, audits, fleet, overview, set_aside

router = APIRouter()

_MONITORS = (
    "name state formula observations last_time baseline_start last_break p_value "
    "adjusted_p_value statistic threshold set_aside fresh_at silenced_until owner "
    "overdue_since messages_waiting messages_failed"
)
_ALERTS = "id monitor kind state severity raised_at resolved_at break_time effect silenced summary"
_AUDITS = (
    "id created_at method alpha n first_time last_time statistic critical_value p_value "
    "rejected verdict package_version data_hash"
)
_BREAKS = (
    "time earliest latest p_value effect ambiguous coefficient before after "
    "difference_low difference_high kind shift error_ratio"
)
_REGIMES = "first_time last_time rows noise coefficient estimate standard_error low high"


@router.get("/reports/{name:path}")
def report(service: ServiceDep, name: str) -> HTMLResponse:
    file_name, html = named_report(service, name)
    headers = {
        "Content-Disposition": f'inline; filename="{file_name}"',
        "Content-Security-Policy": f"{content_policy()}; frame-ancestors 'none'",
    }
    return HTMLResponse(html, headers=headers)


@router.get("/exports/monitors.csv")
def monitors_csv(service: ServiceDep, among: AmongDep) -> Response:
    with service.database.read() as connection:
        members = fleet.members(connection, among.watched(service.config))
        statuses = status_documents(connection, service.config, members, to_stamp(utc_now()))
    return _documents("monitors", _MONITORS, statuses)


@router.get("/exports/alerts.csv")
def alerts_csv(
    service: ServiceDep, among: AmongDep, monitor: str = "", incident: int | None = None
) -> Response:
    with service.database.read() as connection:
        name = service.member(connection, monitor, retired=True).monitor.name if monitor else None
        which = alerts.Filter(name, definitions=among.names(service.config), incident=incident)
        found = alerts.latest(connection, which)
    return _documents("alerts", _ALERTS, (alert_document(a, service.config) for a in found))


@router.get("/exports/audits.csv")
def audits_csv(service: ServiceDep, monitor: str) -> Response:
    with service.database.read() as connection:
        records = overview.every_audit(
            connection, service.member(connection, monitor, retired=True).monitor.id
        )
        documents = (
            {**row, **row["result"], "created_at": iso(row["created_at"])} for row in records
        )
        return _documents(f"{monitor}-audits", _AUDITS, documents)


@router.get("/exports/breaks.csv")
def breaks_csv(service: ServiceDep, monitor: str) -> Response:
    """One row for each coefficient that moved at each break."""
    rows = []
    for found in _latest_result(service, monitor)["breaks"]:
        when = [found["time"], *found["interval_times"]]
        evidence = [found[key] for key in ("p_value", "effect", "ambiguous")]
        moves = [[c["name"], c["before"], c["after"], *c["interval"]] for c in found["changed"]]
        cost = [found.get(key) for key in ("kind", "shift", "error_ratio")]
        rows += [[*when, *evidence, *move, *cost] for move in moves or [[None] * 5]]
    return _table(f"{monitor}-breaks", _BREAKS, rows)


@router.get("/exports/regimes.csv")
def regimes_csv(service: ServiceDep, monitor: str) -> Response:
    audit = _latest_result(service, monitor)
    spans = [
        [
            regime["first_time"],
            regime["last_time"],
            regime["stop"] - regime["start"],
            regime["noise"],
        ]
        for regime in audit["regimes"]
    ]
    rows = [
        [*span, name, cell.value, cell.error, cell.low, cell.high]
        for name, cells in estimates(audit).items()
        for span, cell in zip(spans, cells, strict=True)
    ]
    return _table(f"{monitor}-regimes", _REGIMES, rows)


@router.get("/exports/set-aside.csv")
def set_aside_csv(service: ServiceDep, monitor: str) -> Response:
    with service.database.read() as connection:
        number = service.member(connection, monitor, retired=True).monitor.id
        count = set_aside.counts(connection, [number]).get(number, 0)
        found = set_aside.latest(connection, number, count)
    rows = ([row.place, row.reason, row.content] for row in found)
    return _table(f"{monitor}-set-aside", "place reason content", rows)


def _latest_result(service: Service, name: str) -> dict[str, Any]:
    with service.database.read() as connection:
        latest = audits.latest(
            connection, service.member(connection, name, retired=True).monitor.id, 1
        )
    return latest[0].result if latest else {"breaks": [], "regimes": []}


def _documents(title: str, columns: str, documents: Iterable[Mapping[str, Any]]) -> Response:
    keys = columns.split()
    return _table(title, columns, ([document[key] for key in keys] for document in documents))


def _table(title: str, columns: str, rows: Iterable[Sequence[object]]) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{file_stem(title)}.csv"'}
    text = to_csv(columns.split(), rows)
    # Without the byte-order mark, Excel reads UTF-8 as a legacy code page.
    return Response(text.encode("utf-8-sig"), media_type="text/csv", headers=headers)
