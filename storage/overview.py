"""Reads that pages and reports need, each bounded however much is stored."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage import audits as audit_records
from betawatch.storage.audits import AuditRecord
from betawatch.storage.journal import Entry
from betawatch.storage.monitors import Monitor
from betawatch.storage.schema import charts, journal, monitors, set_aside, watches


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
