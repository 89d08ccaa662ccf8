"""Messages to send, written in the same transaction as the alert that they tell of."""

import uuid
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage import locks, statements
from betawatch.storage.alerts import UNRESOLVED
from betawatch.storage.schema import alerts, monitors, outbox, outbox_news


@dataclass(frozen=True, slots=True)
class Delivery:
    id: int
    uid: str
    alert_id: int
    channel: str
    event: str
    payload: dict[str, Any]
    state: str
    attempts: int
    created_at: int
    due_at: int
    sent_at: int | None
    last_error: str | None
    incident: int | None = None
    reached: list[str] | None = None


def _quiet_until(alert: sa.FromClause, monitor: sa.FromClause) -> sa.ColumnElement[int]:
    held, silenced = alert.c.held_until, monitor.c.silenced_until
    return sa.case((held > silenced, held), else_=silenced)


_other = outbox.alias("other")
_SAME_THREAD = (_other.c.alert_id == outbox.c.alert_id, _other.c.channel == outbox.c.channel)
_PENDING = outbox.c.state == "pending"
# A message that some of its recipients have holds back no later one.
_UNHEARD = (_other.c.state == "pending") & _other.c.reached.is_(None)
_SELECT = sa.select(outbox)
_WITH_MONITOR = outbox.join(alerts).join(monitors)
_cause, _its_monitor = alerts.alias("cause"), monitors.alias("its_monitor")
_NEWS_QUIET_UNTIL = (
    sa.select(sa.func.min(_quiet_until(_cause, _its_monitor)))
    .select_from(outbox_news.join(_cause, _cause.c.id == outbox_news.c.alert_id).join(_its_monitor))
    .where(outbox_news.c.delivery_id == outbox.c.id)
    .correlate(outbox)
    .scalar_subquery()
)
# When the silence on a "firing" ends, in a query that joins it to its alert and monitor.
SILENCED_UNTIL = sa.func.coalesce(_NEWS_QUIET_UNTIL, _quiet_until(alerts, monitors))
_NOT_SILENCED = (outbox.c.event != "firing") | (sa.bindparam("now") >= SILENCED_UNTIL)
_NEXT = (
    _SELECT.select_from(_WITH_MONITOR)
    .where(
        _PENDING,
        outbox.c.channel == sa.bindparam("on"),
        outbox.c.due_at <= sa.bindparam("now"),
        _NOT_SILENCED,
        ~sa.exists().where(*_SAME_THREAD, _other.c.id < outbox.c.id, _UNHEARD),
    )
    .order_by(outbox.c.due_at, outbox.c.id)
    .limit(1)
)


def add(
    connection: Connection,
    alert_id: int,
    channel: str,
    event: str,
    payload: dict[str, Any],
    now: int,
    incident: int | None = None,
) -> int:
    message = {"alert_id": alert_id, "channel": channel, "event": event, "payload": payload}
    waiting = {"state": "pending", "attempts": 0, "created_at": now, "due_at": now}
    values = {"uid": str(uuid.uuid4()), "incident": incident, **message, **waiting}
    return int(connection.execute(sa.insert(outbox).returning(outbox.c.id), values).scalar_one())


def set_news(connection: Connection, delivery_id: int, alert_ids: Collection[int]) -> None:
    own = outbox_news.c.delivery_id == delivery_id
    known = set(connection.scalars(sa.select(outbox_news.c.alert_id).where(own)))
    if gone := known.difference(alert_ids):
        statement = sa.delete(outbox_news).where(own, outbox_news.c.alert_id == sa.bindparam("n"))
        connection.execute(statement, [{"n": number} for number in gone])
    if new := set(alert_ids) - known:
        rows = [{"delivery_id": delivery_id, "alert_id": number} for number in new]
        connection.execute(sa.insert(outbox_news), rows)


def grouped_on(connection: Connection, incident: int) -> dict[str, bool]:
    """The channels that have messages of an incident, and whether those speak for all of it."""
    query = sa.select(outbox.c.channel, outbox.c.incident.is_not(None)).join_from(outbox, alerts)
    query = query.where(alerts.c.incident == incident).distinct()
    return dict(connection.execute(query).all())


def is_held(connection: Connection, delivery: Delivery, now: int) -> bool:
    query = sa.select(SILENCED_UNTIL).select_from(_WITH_MONITOR).where(outbox.c.id == delivery.id)
    return bool(connection.execute(query).scalar_one() > now)


def of_alert(connection: Connection, alert_id: int) -> list[Delivery]:
    """Oldest first."""
    return _all(connection, _SELECT.where(outbox.c.alert_id == alert_id).order_by(outbox.c.id))


def cancel_if_untried(connection: Connection, delivery: Delivery) -> bool:
    untried = (outbox.c.id == delivery.id, _PENDING, outbox.c.attempts == 0)
    statement = sa.update(outbox).where(*untried).values(state="cancelled")
    return connection.execute(statement).rowcount == 1


def lock(connection: Connection) -> None:
    """The first step of every transaction that decides what goes out next.

    It is the journal's lock, which a change to an alert holds before it touches the outbox.
    """
    locks.hold(connection, locks.Lock.JOURNAL)


def next_due(connection: Connection, channel: str, now: int) -> Delivery | None:
    """The longest due of those that wait neither for a silence nor for an earlier message."""
    row = connection.execute(_NEXT, {"on": channel, "now": now}).first()
    return None if row is None else Delivery(*row)


def update(connection: Connection, delivery: Delivery, **values: object) -> bool:
    """Change it, unless it has been claimed or settled since it was read; says whether it did."""
    unchanged = (outbox.c.state == delivery.state, outbox.c.attempts == delivery.attempts)
    statement = sa.update(outbox).where(outbox.c.id == delivery.id, *unchanged)
    return connection.execute(statement.values(values)).rowcount == 1


def postpone(connection: Connection, channel: str, until: int) -> None:
    """Hold back all that is pending on a channel."""
    sooner = (_PENDING, outbox.c.channel == channel, outbox.c.due_at < until)
    connection.execute(sa.update(outbox).where(*sooner).values(due_at=until))


def orphans(connection: Connection, channels: Collection[str]) -> list[Delivery]:
    """What is pending on any channel but these."""
    query = _SELECT.where(_PENDING, outbox.c.channel.not_in(channels))
    return _all(connection, query.order_by(outbox.c.id))


def taken(connection: Connection, channel: str, resolved_since: int) -> list[Delivery]:
    """The "firing" messages that this channel has taken, oldest first.

    Those of a resolved alert count only if that is recent, and its "resolved" no longer waits.
    """
    waits = sa.exists().where(*_SAME_THREAD, _other.c.state == "pending")
    current = alerts.c.state.in_(UNRESOLVED) | ((alerts.c.resolved_at >= resolved_since) & ~waits)
    sent = (outbox.c.channel == channel, outbox.c.event == "firing", outbox.c.state == "sent")
    return _all(connection, _SELECT.join(alerts).where(current, *sent).order_by(outbox.c.id))


def latest(
    connection: Connection, state: str | None = None, limit: int | None = None, offset: int = 0
) -> list[Delivery]:
    """Newest first."""
    return _all(connection, _in(state).order_by(outbox.c.id.desc()).limit(limit).offset(offset))


def count(connection: Connection, state: str | None = None) -> int:
    return statements.count(connection, _in(state))


def counts(connection: Connection) -> dict[tuple[str, str], int]:
    """How many are pending and how many failed, by channel and state."""
    keys = (outbox.c.channel, outbox.c.state)
    query = sa.select(*keys, sa.func.count()).where(outbox.c.state.in_(("pending", "failed")))
    return {(channel, state): n for channel, state, n in connection.execute(query.group_by(*keys))}


def waiting_since(connection: Connection, now: int) -> dict[str, int]:
    """For each channel, since when its oldest message has been free to go: silences aside."""
    held_until = sa.case(
        (outbox.c.created_at < SILENCED_UNTIL, SILENCED_UNTIL),
        else_=outbox.c.created_at,
    )
    query = sa.select(outbox.c.channel, sa.func.min(held_until)).select_from(_WITH_MONITOR)
    query = query.where(_PENDING, held_until <= now).group_by(outbox.c.channel)
    return dict(connection.execute(query).all())


def _in(state: str | None) -> sa.Select[*tuple[Any, ...]]:
    return _SELECT if state is None else _SELECT.where(outbox.c.state == state)


def _all(connection: Connection, query: sa.Select[*tuple[Any, ...]]) -> list[Delivery]:
    return [Delivery(*row) for row in connection.execute(query)]
