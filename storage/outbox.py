"""Messages to send, written in the same transaction as the alert that they tell of."""

import uuid
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage.schema import outbox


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


def add(
    connection: Connection,
    alert_id: int,
    channel: str,
    event: str,
    payload: dict[str, Any],
    now: int,
) -> None:
    message = {"alert_id": alert_id, "channel": channel, "event": event, "payload": payload}
    waiting = {"state": "pending", "attempts": 0, "created_at": now, "due_at": now}
    connection.execute(sa.insert(outbox), {"uid": str(uuid.uuid4()), **message, **waiting})


def of_alert(connection: Connection, alert_id: int) -> list[Delivery]:
    """Oldest first."""
    query = sa.select(outbox).where(outbox.c.alert_id == alert_id).order_by(outbox.c.id)
    return [Delivery(*row) for row in connection.execute(query)]


def cancel_if_untried(connection: Connection, delivery: Delivery) -> bool:
    untried = (outbox.c.id == delivery.id, outbox.c.state == "pending", outbox.c.attempts == 0)
    statement = sa.update(outbox).where(*untried).values(state="cancelled")
    return connection.execute(statement).rowcount == 1
