"""Reads that pages and reports need."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage import audits as audit_records
from betawatch.storage.audits import AuditRecord
from betawatch.storage.journal import Entry
from betawatch.storage.monitors import Monitor
from betawatch.storage.outbox import SILENCED_UNTIL, Delivery
from betawatch.storage.schema import (
    alerts,
    audits,
    charts,
    definitions,
    journal,
    monitors,
    outbox,
    set_aside,
    watches,
)


def latest_audit(
    connection: Connection, monitor_id: int
) -> tuple[AuditRecord | None, dict[str, Any]]:
    """With its chart series; one statement finds both, so a new audit cannot come between."""
    query = sa.select(monitors.c.last_audit_id, charts.c.series).join_from(monitors, charts)
    row = connection.execute(query.where(monitors.c.id == monitor_id)).first()
    return (None, {}) if row is None else (audit_records.get(connection, row[0]), row[1])


def traces(connection: Connection, monitor_ids: Sequence[int]) -> dict[int, bytes | None]:
    query = sa.select(watches.c.monitor_id, watches.c.trace)
    return dict(connection.execute(query.where(watches.c.monitor_id.in_(monitor_ids))).all())


def group_traces(connection: Connection, monitor_ids: Sequence[int]) -> dict[str, bytes | None]:
    """By name and in its order."""
    query = sa.select(monitors.c.name, watches.c.trace).join_from(monitors, watches)
    query = query.where(monitors.c.id.in_(monitor_ids))
    return dict(connection.execute(query.order_by(monitors.c.name)).all())


def history(connection: Connection, monitor: Monitor, limit: int) -> list[Entry]:
    """Its journal entries and, for a group, those of its definition; newest first."""
    query = sa.select(journal).where(journal.c.monitor.in_({monitor.name, monitor.definition}))
    rows = connection.execute(query.order_by(journal.c.id.desc()).limit(limit))
    return [Entry(*row) for row in rows]


def set_aside_reasons(connection: Connection, monitor_id: int, limit: int) -> dict[str, int]:
    """The commonest reasons with their counts, the commonest first."""
    rows = sa.func.count()
    query = sa.select(set_aside.c.reason, rows).where(set_aside.c.monitor_id == monitor_id)
    query = query.group_by(set_aside.c.reason).order_by(rows.desc(), set_aside.c.reason)
    return dict(connection.execute(query.limit(limit)).all())


def last_steps(connection: Connection, alert_ids: Sequence[int]) -> dict[int, Entry]:
    """Who last acknowledged or resolved each of these alerts, by the alert's id."""
    newest = sa.select(sa.func.max(journal.c.id)).where(
        journal.c.alert_id.in_(alert_ids), journal.c.action.in_(["acknowledged", "resolved"])
    )
    query = sa.select(journal).where(journal.c.id.in_(newest.group_by(journal.c.alert_id)))
    return {row.alert_id: Entry(*row) for row in connection.execute(query)}


def failed_deliveries(
    connection: Connection, limit: int, of_monitors: Collection[str] | None
) -> list[Delivery]:
    """Newest first. None stands for all monitors."""
    query = sa.select(outbox).where(outbox.c.state == "failed").order_by(outbox.c.id.desc())
    if of_monitors is not None:
        query = (
            query.join_from(outbox, alerts)
            .join(monitors, monitors.c.id == alerts.c.monitor_id)
            .where(monitors.c.name.in_(of_monitors))
        )
    return [Delivery(*row) for row in connection.execute(query.limit(limit))]


@dataclass(frozen=True, slots=True)
class Unsent:
    """A message that is "pending" or "failed", and `since` when it has been free to go."""

    monitor_id: int
    channel: str
    state: str
    since: int
    last_error: str | None


def unsent(connection: Connection, now: int, patience: int) -> list[Unsent]:
    """Those that failed, or met an error or waited too long outside a silence. Oldest first."""
    silence = sa.case((outbox.c.event == "firing", SILENCED_UNTIL), else_=0)
    since = sa.case((silence > outbox.c.created_at, silence), else_=outbox.c.created_at)
    stuck = (silence <= now) & (outbox.c.last_error.is_not(None) | (since < now - patience))
    query = (
        sa.select(monitors.c.id, outbox.c.channel, outbox.c.state, since, outbox.c.last_error)
        .select_from(outbox.join(alerts).join(monitors))
        .where(outbox.c.state.in_(("pending", "failed")), stuck | (outbox.c.state == "failed"))
    )
    return [Unsent(*row) for row in connection.execute(query.order_by(outbox.c.id))]


def every_audit(connection: Connection, monitor_id: int) -> Iterator[sa.RowMapping]:
    """Oldest first, a few in memory at a time."""
    query = sa.select(audits).where(audits.c.monitor_id == monitor_id).order_by(audits.c.id)
    yield from connection.execute(query.execution_options(yield_per=500)).mappings()


def unaudited_since(connection: Connection, patience: int) -> dict[str, int]:
    """When each definition's audit was due, if it was still being read that long afterwards."""
    due, read = monitors.c.next_audit_at, definitions.c.polled_at
    query = (
        sa.select(monitors.c.definition, sa.func.min(due))
        .join_from(monitors, watches)
        .join(definitions)
        .where(watches.c.statistic.is_not(None), monitors.c.trouble.is_distinct_from("failing"))
        .where(due > 0, (read > due + patience) | (watches.c.fresh_at > due + patience))
    )
    return dict(connection.execute(query.group_by(monitors.c.definition)).all())
