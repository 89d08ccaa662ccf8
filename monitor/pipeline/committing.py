"""Stores a watch's step: its state, its alerts and their messages, all of them or none."""

from dataclasses import asdict, replace
from typing import Any

from sqlalchemy import Connection

from betawatch.monitor.audits.full_sample import Attempt, package_version
from betawatch.monitor.data.ripeness import Ripeness
from betawatch.monitor.pipeline import problems
from betawatch.monitor.pipeline.context import Context
from betawatch.monitor.pipeline.staleness import has_grown
from betawatch.monitor.support.documents import Document
from betawatch.monitor.watch import events
from betawatch.monitor.watch.state import Watch
from betawatch.monitor.watch.step import Reading, Step
from betawatch.storage import audits, journal, monitors, set_aside
from betawatch.storage.monitors import Monitor


def commit(connection: Connection, context: Context, monitor: Monitor, step: Step) -> Monitor:
    """The monitor as saved, or as given if another process moved its watch first."""
    values = {"progress": step.watch.dump(), "phase": step.watch.phase}
    if step.reading:
        values |= _after_rows(context, monitor, step, step.reading)
    saved = monitors.update_watch(connection, monitor, **values)
    if saved is None:
        return monitor
    for event in step.events:
        saved = store_event(connection, context, saved, event)
    return saved


def _after_rows(context: Context, monitor: Monitor, step: Step, reading: Reading) -> Document:
    grew = has_grown(context.rules, Watch.load(monitor.progress).position, step.watch.position)
    fresh, statistic = grew and monitor.taken_revision < monitor.revision, reading.statistic
    if statistic is None and reading.threshold is not None:  # no period has closed
        statistic = monitor.statistic or 0.0
    return {
        "taken_revision": monitor.revision,
        "fresh_at": context.act.at if fresh else monitor.fresh_at,
        "trace": reading.trace.to_bytes(),
        "statistic": statistic,
        "threshold": reading.threshold,
    }


def store_event(
    connection: Connection, context: Context, monitor: Monitor, event: events.Event
) -> Monitor:
    desk = context.desk(connection)
    match event:
        case events.Opened(episode, content, kind):
            desk.open(monitor, kind, episode, content)
        case events.Sharpened(episode, content):
            for alert in desk.unresolved(monitor, "instability", episode):
                moved = content.details["break"]["time"] != alert.details["break"]["time"]
                desk.revise(alert, content, notable=moved)
        case events.Closed(episode, resolution, reason, kind):
            desk = replace(desk, act=replace(desk.act, comment=reason or desk.act.comment))
            for alert in desk.unresolved(monitor, kind, episode):
                desk.resolve(alert, resolution)
        case events.Noted(action, details):
            journal.record(connection, monitor.name, action, context.act, details)
        case events.Sifted(rows, anew, gone):
            if anew is not None:
                set_aside.forget_from(connection, monitor.id, anew)
            set_aside.forget_rows(connection, monitor.id, gone)
            position = Watch.load(monitor.progress).position
            set_aside.add_judged(connection, monitor.id, rows, position.set_aside)
        case events.HistoryAudited(attempt):
            ripeness = Watch.load(monitor.progress).position.waiting.ripeness
            return record_audit(connection, context, monitor, attempt, monitor.revision, ripeness)
        case events.AuditWanted():
            return monitors.save(connection, monitor, next_audit_at=0)
    return monitor


def record_audit(
    connection: Connection,
    context: Context,
    monitor: Monitor,
    attempt: Attempt,
    revision: int,
    ripeness: Ripeness,
) -> Monitor:
    """An obstacle counts as failing only after the warm-up: early rows are often all alike."""
    values: dict[str, Any] = {"next_audit_at": context.next_audit_at, "audit_lease_until": 0}
    if audit := attempt.audit:
        times, found, result = audit.rows.times, audit.segmentation, audit.document
        span = int(times[0]), int(times[-1])
        recipe = audit.recipe | {"ripeness": asdict(ripeness)}
        evidence = audits.Evidence(
            revision, recipe, package_version(), *span, result["data_hash"], result
        )
        values |= {
            "last_audit_id": audits.add(connection, monitor.id, evidence, context.act.at),
            "p_value": found.test.p_value,
            "last_break": int(times[found.breaks[-1].index]) if found.breaks else None,
        }
        audits.replace_series(connection, monitor.id, audit.series)
    monitor = monitors.save(connection, monitor, **values)
    obstacle = attempt.obstacle if Watch.load(monitor.progress).is_mature else None
    return problems.note(context.desk(connection), monitor, "audit", obstacle)
