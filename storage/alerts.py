"""Alerts as they stand now. How they got there is in the journal."""

import uuid
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage import statements
from betawatch.storage.schema import alerts, monitors

UNRESOLVED = ("open", "acknowledged")


@dataclass(frozen=True, slots=True)
class Alert:
    id: int
    uid: str
    monitor_id: int
    kind: str
    episode: int
    state: str
    severity: str
    summary: str
    details: dict[str, Any]
    raised_at: int
    updated_at: int
    resolved_at: int | None
    monitor: str
    definition: str
    silenced_until: int  # its monitor
    incident: int | None = None
    held_until: int = 0  # its incident's silence

    @staticmethod
    def unstored(number: int, kind: str, monitor: str, at: int = 0, **said: Any) -> "Alert":
        """For a replay or a test message. `said` gives its severity, summary and details."""
        life: dict[str, Any] = {
            "state": "open",
            "raised_at": at,
            "updated_at": at,
            "resolved_at": None,
        }
        owner: dict[str, Any] = {"monitor": monitor, "definition": "", "silenced_until": 0}
        return Alert(number, str(uuid.uuid4()), 0, kind, 0, **life, **owner, **said)


@dataclass(frozen=True, slots=True)
class Filter:
    """Which alerts to list; what is left as None matches all."""

    monitor: str | None = None
    kind: str | None = None
    states: Collection[str] | None = None
    episode: int | None = None
    definitions: Collection[str] | None = None
    incident: int | None = None

    def apply(self) -> sa.Select[*tuple[Any, ...]]:
        wanted = [
            (monitors.c.name, self.monitor),
            (alerts.c.kind, self.kind),
            (alerts.c.episode, self.episode),
        ]
        query = _SELECT.where(*(column == value for column, value in wanted if value is not None))
        if self.definitions is not None:
            query = query.where(monitors.c.definition.in_(self.definitions))
        if self.incident is not None:
            query = query.where(of_incident(self.incident))
        return query if self.states is None else query.where(alerts.c.state.in_(self.states))


_OF_THE_MONITOR = {
    "monitor": monitors.c.name,
    "definition": monitors.c.definition,
    "silenced_until": monitors.c.silenced_until,
}
_SELECT = sa.select(
    *((dict(alerts.c.items()) | _OF_THE_MONITOR)[field.name] for field in fields(Alert))
).join_from(alerts, monitors)


def of_incident(incident: int) -> sa.ColumnElement[bool]:
    return alerts.c.incident == incident if 0 < incident <= statements.LARGEST_ID else sa.false()


def get(connection: Connection, alert_id: int) -> Alert | None:
    row = connection.execute(_SELECT.where(statements.has_id(alerts, alert_id))).first()
    return None if row is None else Alert(*row)


def latest(
    connection: Connection, which: Filter, limit: int | None = None, offset: int = 0
) -> list[Alert]:
    """Newest first."""
    query = which.apply().order_by(alerts.c.id.desc()).limit(limit).offset(offset)
    return [Alert(*row) for row in connection.execute(query)]


def count(connection: Connection, which: Filter) -> int:
    return statements.count(connection, which.apply())


def add(connection: Connection, now: int, **values: object) -> Alert:
    opening = {"uid": str(uuid.uuid4()), "state": "open", "raised_at": now, "updated_at": now}
    statement = sa.insert(alerts).returning(alerts.c.id)
    return existing(connection, connection.execute(statement, opening | values).scalar_one())


def update(connection: Connection, alert: Alert, now: int, **values: object) -> Alert:
    statement = sa.update(alerts).where(alerts.c.id == alert.id)
    connection.execute(statement, {"updated_at": now, **values})
    return existing(connection, alert.id)


def existing(connection: Connection, alert_id: int) -> Alert:
    return Alert(*connection.execute(_SELECT.where(alerts.c.id == alert_id)).one())
