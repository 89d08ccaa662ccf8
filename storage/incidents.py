"""An incident is the alerts that share its id, which is that of the first of them."""

from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage.alerts import UNRESOLVED, of_incident
from betawatch.storage.schema import alerts, monitors


class Onset(NamedTuple):
    """A break as first seen, in the stream's own time. `direction` is 1, -1, or 0 for a tilt."""

    broke: float
    detected: float
    direction: int


class Member(NamedTuple):
    """One of an incident's alerts. That of a definition's own monitor is of no group."""

    id: int
    monitor: str
    is_group: bool
    severity: str
    state: str
    broke: float = 0.0
    direction: int = 0

    @property
    def unresolved(self) -> bool:
        return self.state != "resolved"


_JOINED = alerts.join(monitors)
_ONSET = alerts.c.broke, alerts.c.detected, alerts.c.direction
_MEMBERS = sa.select(
    *(alerts.c.id, monitors.c.name, monitors.c.group_value.is_not(None)),
    *(alerts.c.severity, alerts.c.state, alerts.c.broke, alerts.c.direction),
).select_from(_JOINED)


def onsets(connection: Connection, definition: str) -> dict[int, Onset]:
    """Of the first alert of each of a definition's incidents."""
    query = sa.select(alerts.c.id, *_ONSET).select_from(_JOINED)
    query = query.where(alerts.c.incident == alerts.c.id, monitors.c.definition == definition)
    return {row.id: Onset(*row[1:]) for row in connection.execute(query)}


def members(connection: Connection, incident: int) -> list[Member]:
    """Oldest first."""
    query = _MEMBERS.where(of_incident(incident)).order_by(alerts.c.id)
    return [Member(*row) for row in connection.execute(query).all()]


def monitors_in(connection: Connection, incident: int) -> list[str]:
    query = sa.select(monitors.c.name).select_from(_JOINED).where(alerts.c.incident == incident)
    return list(connection.scalars(query))


def worst(connection: Connection, incident: int, limit: int) -> list[int]:
    """Its groups' alerts with the largest effects, the unresolved first."""
    effect = alerts.c.details[("break", "effect")].as_float()  # null: no noise to measure it by
    query = sa.select(alerts.c.id).select_from(_JOINED)
    query = query.where(alerts.c.incident == incident, monitors.c.group_value.is_not(None))
    order = alerts.c.state == "resolved", effect.desc().nulls_first(), alerts.c.id
    return list(connection.scalars(query.order_by(*order).limit(limit)))


def last_change(connection: Connection, incident: int) -> int:
    query = sa.select(sa.func.max(alerts.c.updated_at)).where(alerts.c.incident == incident)
    return int(connection.execute(query).scalar_one())


def hold(connection: Connection, incident: int, until: int) -> None:
    statement = sa.update(alerts).where(alerts.c.incident == incident)
    connection.execute(statement.values(held_until=until))


def latest(
    connection: Connection,
    definitions: Collection[str] | None = None,
    *,
    unresolved: bool = False,
    fewest_alerts: int = 1,
) -> list[int]:
    """Newest first."""
    query = sa.select(alerts.c.incident).select_from(_JOINED).where(alerts.c.incident.is_not(None))
    if definitions is not None:
        query = query.where(monitors.c.definition.in_(definitions))
    if unresolved:
        standing = alerts.alias("standing")
        theirs = sa.select(standing.c.incident).where(standing.c.state.in_(UNRESOLVED))
        query = query.where(alerts.c.incident.in_(theirs))
    query = query.group_by(alerts.c.incident).having(sa.func.count() >= fewest_alerts)
    return list(connection.scalars(query.order_by(alerts.c.incident.desc())))
