"""The append-only log of who did what, and when."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage import locks
from betawatch.storage.schema import journal


@dataclass(frozen=True, slots=True)
class Act:
    """When something was done, by whom and why.

    `via` says what vouches for the actor's name, and `on_behalf_of` whom a token's holder named.
    """

    at: int
    actor: str = "betawatch"
    comment: str = ""
    via: str = ""
    on_behalf_of: str = ""


@dataclass(frozen=True, slots=True)
class Entry:
    id: int
    at: int
    monitor: str
    alert_id: int | None
    action: str
    actor: str
    comment: str
    details: dict[str, Any]


def record(
    connection: Connection,
    monitor: str,
    action: str,
    act: Act,
    details: dict[str, Any] | None = None,
    alert_id: int | None = None,
) -> None:
    # Entries then commit in the order of their ids, so a reader's cursor never skips one.
    locks.hold(connection, locks.Lock.JOURNAL)
    vouched = {"via": act.via, "on_behalf_of": act.on_behalf_of}
    details = (details or {}) | {key: value for key, value in vouched.items() if value}
    what = {"monitor": monitor, "action": action, "details": details, "alert_id": alert_id}
    who = {"at": act.at, "actor": act.actor, "comment": act.comment}
    connection.execute(sa.insert(journal), what | who)


def entries(
    connection: Connection,
    *,
    monitor: str | None = None,
    alert_id: int | None = None,
    action: str | None = None,
    alerts_only: bool = False,
    after: int = 0,
    newest_first: bool = False,
    limit: int | None = None,
) -> list[Entry]:
    query = sa.select(journal).where(journal.c.id > after)
    if monitor is not None:
        query = query.where(journal.c.monitor == monitor)
    if alert_id is not None:
        query = query.where(journal.c.alert_id == alert_id)
    if action is not None:
        query = query.where(journal.c.action == action)
    if alerts_only:
        query = query.where(journal.c.alert_id.is_not(None))
    query = query.order_by(journal.c.id.desc() if newest_first else journal.c.id).limit(limit)
    return [Entry(*row) for row in connection.execute(query)]
