"""Rows that could not be used, each with its reason."""

from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage import statements
from betawatch.storage.schema import set_aside

_MOST_LISTED = 1000  # past this, counting for all monitors is the cheaper query


@dataclass(frozen=True, slots=True)
class SetAside:
    """`position` is its number among the stored rows, or None if it never became one."""

    place: str
    reason: str
    content: str
    position: int | None = None


def add(connection: Connection, monitor_id: int, rows: Sequence[SetAside]) -> None:
    """A source's row that was set aside before is not listed again."""
    if rows:
        statement = statements.insert_new(connection, set_aside)
        connection.execute(statement, [_values(monitor_id, row) for row in rows])


def _values(monitor_id: int, row: SetAside) -> dict[str, object]:
    text = {"place": row.place, "reason": row.reason, "content": row.content}
    fingerprint = sha256(repr(text).encode()).hexdigest() if row.position is None else None
    return {"monitor_id": monitor_id, "position": row.position, "fingerprint": fingerprint, **text}


def forget_from(connection: Connection, monitor_id: int, position: int) -> None:
    """Drop the verdicts on stored rows that are about to be judged again."""
    mine = set_aside.c.monitor_id == monitor_id
    connection.execute(sa.delete(set_aside).where(mine, set_aside.c.position >= position))


def places(connection: Connection, monitor_id: int, reason: str) -> set[str]:
    mine = set_aside.c.monitor_id == monitor_id, set_aside.c.reason == reason
    return set(connection.scalars(sa.select(set_aside.c.place).where(*mine).distinct()))


def forget_at(connection: Connection, monitor_id: int, reason: str, at: Sequence[str]) -> None:
    """Drop the rows that were set aside for this reason at these places."""
    mine = set_aside.c.monitor_id == monitor_id, set_aside.c.reason == reason
    for start in range(0, len(at), _MOST_LISTED):
        listed = set_aside.c.place.in_(at[start : start + _MOST_LISTED])
        connection.execute(sa.delete(set_aside).where(*mine, listed))


def counts(connection: Connection, monitor_ids: Sequence[int]) -> dict[int, int]:
    """How many rows are set aside, for each of these monitors that has any."""
    query = sa.select(set_aside.c.monitor_id, sa.func.count()).group_by(set_aside.c.monitor_id)
    if len(monitor_ids) <= _MOST_LISTED:
        query = query.where(set_aside.c.monitor_id.in_(monitor_ids))
    return dict(connection.execute(query).all())


def latest(connection: Connection, monitor_id: int, limit: int, offset: int = 0) -> list[SetAside]:
    query = (
        sa.select(set_aside.c.place, set_aside.c.reason, set_aside.c.content, set_aside.c.position)
        .where(set_aside.c.monitor_id == monitor_id)
        .order_by(set_aside.c.id.desc())
    )
    return [SetAside(*row) for row in connection.execute(query.limit(limit).offset(offset))]
