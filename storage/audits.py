"""Audit records: a result together with all that is needed to recompute it."""

from dataclasses import asdict, dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage import statements
from betawatch.storage.schema import audits, charts, monitors


@dataclass(frozen=True, slots=True)
class Evidence:
    """What an audit was computed from, and what came out."""

    revision: int
    settings: dict[str, Any]
    package_version: str
    first_time: int
    last_time: int
    data_hash: str
    result: dict[str, Any]


@dataclass(frozen=True, slots=True)
class AuditRecord(Evidence):
    id: int
    monitor_id: int
    monitor: str
    created_at: int


_SELECT = sa.select(audits, monitors.c.name.label("monitor")).join_from(audits, monitors)


def add(connection: Connection, monitor_id: int, evidence: Evidence, now: int) -> int:
    values = {"monitor_id": monitor_id, "created_at": now, **asdict(evidence)}
    return int(connection.execute(sa.insert(audits).returning(audits.c.id), values).scalar_one())


def get(connection: Connection, audit_id: int) -> AuditRecord | None:
    query = _SELECT.where(statements.has_id(audits, audit_id))
    row = connection.execute(query).mappings().first()
    return None if row is None else AuditRecord(**row)


def latest(
    connection: Connection, monitor_id: int, limit: int, offset: int = 0
) -> list[AuditRecord]:
    query = _SELECT.where(audits.c.monitor_id == monitor_id).order_by(audits.c.id.desc())
    rows = connection.execute(query.limit(limit).offset(offset)).mappings()
    return [AuditRecord(**row) for row in rows]


def count(connection: Connection, monitor_id: int) -> int:
    query = sa.select(audits.c.id).where(audits.c.monitor_id == monitor_id)
    return statements.count(connection, query)


def replace_series(connection: Connection, monitor_id: int, series: dict[str, Any]) -> None:
    connection.execute(sa.delete(charts).where(charts.c.monitor_id == monitor_id))
    connection.execute(sa.insert(charts), {"monitor_id": monitor_id, "series": series})


def series(connection: Connection, monitor_id: int) -> dict[str, Any] | None:
    """The latest audit's chart series."""
    query = sa.select(charts.c.series).where(charts.c.monitor_id == monitor_id)
    found: dict[str, Any] | None = connection.scalar(query)
    return found


def delete(connection: Connection, monitor_id: int) -> None:
    for table in (charts, audits):
        connection.execute(sa.delete(table).where(table.c.monitor_id == monitor_id))
