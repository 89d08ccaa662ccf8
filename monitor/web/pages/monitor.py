"""One monitor's page. Nothing here reads its rows, so their number does not matter."""

from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from sqlalchemy import Connection

from betawatch.core.sequential.trace import Trace
from betawatch.monitor.config.root import Config
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support.timeaxis import stored_axis, to_stamp
from betawatch.monitor.views import row_counts
from betawatch.monitor.views.reports.charts import live_figure
from betawatch.monitor.views.reports.report import latest_audit
from betawatch.monitor.views.status import status_documents
from betawatch.monitor.watch.state import Watch
from betawatch.monitor.web.context import ServiceDep
from betawatch.monitor.web.pages.fleet import ChoiceDep, listing
from betawatch.monitor.web.pages.layout import respond
from betawatch.storage import alerts, audits, definitions, overview, set_aside
from betawatch.storage.fleet import Member
from betawatch.storage.monitors import Monitor

router = APIRouter()

_MOST_LISTED = 10


@router.get("/monitors/{name:path}")
def monitor_page(
    request: Request, service: ServiceDep, name: str, choice: ChoiceDep
) -> HTMLResponse:
    with service.database.read() as connection:
        member = service.member(connection, name, retired=True)
        monitor = member.monitor
        config = service.showing(connection, monitor.definition)
        values = _common(connection, config, member)
        values["retired"] = config is not service.config
        if values["definition"].group_by and monitor.group_value is None and member.grain:
            groups = listing(connection, config, [name], choice)
            return respond(request, connection, "groups.html", **values, listing=groups)
        values |= _watch(connection, config, member) | _audits(connection, monitor)
        if (live := values["live"]) and (audited := values["figure"]):
            values["live"] = replace(live, events=audited.events, versions=audited.versions)
        return respond(request, connection, "monitor.html", **values)


def _common(connection: Connection, config: Config, member: Member) -> dict[str, Any]:
    monitor = member.monitor
    [status] = status_documents(connection, config, [member], to_stamp(utc_now()))
    stored = definitions.get(connection, monitor.definition)
    names = list(dict.fromkeys([monitor.name, monitor.definition]))  # a source alerts for all
    unresolved = [alerts.Filter(name, states=alerts.UNRESOLVED) for name in names]
    values = {
        "status": status,
        "monitor": monitor,
        "polled_at": member.polled_at,
        "definition": config.monitors[monitor.definition],
        "stored": stored,
        "notices": stored.notices if stored else [],
        "row_counts": row_counts.of_store(connection, monitor.definition),
        "alerts": [
            a for which in unresolved for a in alerts.latest(connection, which, _MOST_LISTED)
        ],
        "failed": overview.failed_deliveries(connection, _MOST_LISTED, names),
        "entries": overview.history(connection, monitor, 2 * _MOST_LISTED),
    }
    if status["waiting"]:
        position = Watch.load(monitor.progress).position
        axis = stored_axis(member.grain, config.monitors[monitor.definition].timezone)
        values["waiting"] = position.waiting
        values["judged_label"] = None if position.last is None else axis.label(position.last)
    if status["set_aside"]:
        reasons = overview.set_aside_reasons(connection, monitor.id, _MOST_LISTED)
        values["reasons"] = {why: n for why, n in reasons.items() if why != set_aside.UNLISTED}
        values["set_aside"] = set_aside.latest(connection, monitor.id, _MOST_LISTED)
    return values


def _watch(connection: Connection, config: Config, member: Member) -> dict[str, Any]:
    monitor = member.monitor
    watch = Watch.load(monitor.progress)
    trace = Trace.from_bytes(overview.traces(connection, [monitor.id])[monitor.id])
    axis = stored_axis(member.grain, config.monitors[monitor.definition].timezone)
    watching = monitor.phase != "warming-up" and trace.rows > 1
    back, told = watch.recovery, watch.told if monitor.phase == "unstable" else ()
    paged = told and alerts.latest(
        connection, alerts.Filter(monitor.name, "instability", None, told[-1].episode)
    )
    return {
        "watch": watch,
        "returned": back and axis.label(back.start),
        "returned_time": back and axis.iso(back.detected),
        "live": live_figure(trace, axis, [t.until for t in watch.told]) if watching else None,
        "paged": paged[0] if paged else None,
    }


def _audits(connection: Connection, monitor: Monitor) -> dict[str, Any]:
    record, figure = latest_audit(connection, monitor)
    past = audits.latest(connection, monitor.id, _MOST_LISTED)
    return {"record": record, "figure": figure, "audits": past}
