"""Rows that could not be used, each with its reason."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage import statements
from betawatch.storage.schema import monitors, set_aside

MOST_KEPT = 10_000
UNLISTED = "no longer listed"
_IS_TALLY = set_aside.c.position < 0  # one row stands for the unlisted: minus their number
_UNREAD, _JUDGED = "", "settled"  # a tally's place says which it counts
_MOST_LISTED = 1000  # past this, counting for all monitors is the cheaper query


@dataclass(frozen=True, slots=True)
class SetAside:
    """`position` is 0 for a stored row, and None if it never became one."""

    place: str
    reason: str
    content: str
    position: int | None = None


Judged = tuple[int, str, str, str, str]  # a stored row's time and key, then as `SetAside`


def add_unread(
    connection: Connection,
    monitor_id: int,
    rows: Sequence[SetAside],
    origin: str | None = None,
    *,
    reread: bool = False,
) -> None:
    """Rows that never became stored rows. One that is listed already is not listed again.

    The rows of a source that is `reread` may have been counted before.
    """
    if not rows:
        return
    skipped = len(rows[:-MOST_KEPT])
    values, seen = [], Counter[object]()
    for row in rows[-MOST_KEPT:]:  # a table may have the same bad row twice
        given = _values(monitor_id, row)
        numbered = f"{given['fingerprint']}{seen[row] or ''}"
        values.append(given | {"origin": origin, "fingerprint": numbered})
        seen[row] += 1
    dropped = _list(connection, monitor_id, values, set_aside.c.position.is_(None))
    if skipped or dropped:
        count = len(dropped) + _take_tally(connection, monitor_id, _UNREAD)
        _tally(connection, monitor_id, _UNREAD, max(count, skipped) if reread else count + skipped)


def forget_unread(connection: Connection, monitor_id: int, origin: str, name: str = "") -> None:
    """Drop an origin's unread rows. Those that earlier releases listed have only its `name`."""
    named = set_aside.c.origin.is_(None) & set_aside.c.place.startswith(name, autoescape=True)
    mine = set_aside.c.monitor_id == monitor_id, set_aside.c.position.is_(None)
    own = set_aside.c.origin == origin
    connection.execute(sa.delete(set_aside).where(*mine, own | named if name else own))


def forget_unlisted(connection: Connection, monitor_id: int) -> None:
    """Drop the count of unread rows that were too many to list."""
    _take_tally(connection, monitor_id, _UNREAD)


def add_judged(
    connection: Connection, monitor_id: int, rows: Sequence[Judged], in_all: int
) -> None:
    """Stored rows that the formula cannot use, of which the monitor now has so many `in_all`."""
    mine, judged = set_aside.c.monitor_id == monitor_id, set_aside.c.position >= 0
    if rows:
        values = [
            _values(monitor_id, SetAside(place, reason, content, 0))
            | {"time": time, "fingerprint": _fingerprint((time, key))}
            for time, key, place, reason, content in rows[-MOST_KEPT:]
        ]
        _list(connection, monitor_id, values, judged)
    _take_tally(connection, monitor_id, _JUDGED)
    listed = statements.count(connection, sa.select(set_aside.c.id).where(mine, judged))
    if in_all > listed:
        _tally(connection, monitor_id, _JUDGED, in_all - listed)


def _list(
    connection: Connection, monitor_id: int, values: Sequence[dict[str, object]],
    kind: sa.ColumnElement[bool],
) -> Sequence[int | None]:  # fmt: skip
    """List the newest of their kind, and return the positions of those that made room."""
    connection.execute(statements.insert_new(connection, set_aside), values)
    alike = set_aside.c.monitor_id == monitor_id, kind
    newest = sa.select(set_aside.c.id).where(*alike).order_by(set_aside.c.id.desc())
    edge = connection.scalar(newest.offset(MOST_KEPT).limit(1))
    if edge is None:
        return []
    old = sa.delete(set_aside).where(*alike, set_aside.c.id <= edge)
    return connection.scalars(old.returning(set_aside.c.position)).all()


def _take_tally(connection: Connection, monitor_id: int, kind: str) -> int:
    mine = set_aside.c.monitor_id == monitor_id, _IS_TALLY, set_aside.c.place == kind
    return -(
        connection.scalar(sa.delete(set_aside).where(*mine).returning(set_aside.c.position)) or 0
    )


def _tally(connection: Connection, monitor_id: int, kind: str, count: int) -> None:
    tally = SetAside(kind, UNLISTED, "", -count)
    connection.execute(sa.insert(set_aside), _values(monitor_id, tally))


def _values(monitor_id: int, row: SetAside) -> dict[str, object]:
    text = {"place": row.place, "reason": row.reason, "content": row.content}
    fingerprint = sha256(repr(text).encode()).hexdigest() if row.position is None else None
    return {"monitor_id": monitor_id, "position": row.position, "fingerprint": fingerprint, **text}


def _fingerprint(place: tuple[int, str]) -> str:
    return sha256(repr(place).encode()).hexdigest()


def forget_from(
    connection: Connection, monitor_id: int, time: int = -statements.LARGEST_ID
) -> None:
    """Drop the verdicts on the stored rows from that time on, which are to be judged again."""
    mine = set_aside.c.monitor_id == monitor_id
    connection.execute(sa.delete(set_aside).where(mine, set_aside.c.time >= time))
    _take_tally(connection, monitor_id, _JUDGED)


def forget_rows(connection: Connection, monitor_id: int, places: Sequence[tuple[int, str]]) -> None:
    """As `forget_from`, for the rows of these times and keys."""
    mine = set_aside.c.monitor_id == monitor_id
    for start in range(0, len(places), _MOST_LISTED):
        prints = list(map(_fingerprint, places[start : start + _MOST_LISTED]))
        connection.execute(sa.delete(set_aside).where(mine, set_aside.c.fingerprint.in_(prints)))


def delete(connection: Connection, monitor_id: int) -> None:
    connection.execute(sa.delete(set_aside).where(set_aside.c.monitor_id == monitor_id))


def count_listed(connection: Connection, monitor_id: int) -> int:
    listed = set_aside.c.monitor_id == monitor_id, set_aside.c.reason != UNLISTED
    return statements.count(connection, sa.select(set_aside.c.id).where(*listed))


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
    rows = sa.func.sum(sa.case((_IS_TALLY, -set_aside.c.position), else_=1))
    query = sa.select(set_aside.c.monitor_id, sa.cast(rows, sa.BigInteger)).group_by(
        set_aside.c.monitor_id
    )
    if len(monitor_ids) <= _MOST_LISTED:
        query = query.where(set_aside.c.monitor_id.in_(monitor_ids))
    return dict(connection.execute(query).all())


def totals(connection: Connection, definition: str) -> tuple[int, int]:
    """A definition's rows that never became stored ones, and those that did."""
    own = sa.select(monitors.c.id).where(monitors.c.definition == definition)
    unread = set_aside.c.position.is_(None) | (_IS_TALLY & (set_aside.c.place == _UNREAD))
    size = sa.case((_IS_TALLY, -set_aside.c.position), else_=1)
    query = sa.select(sa.func.sum(sa.case((unread, size), else_=0)), sa.func.sum(size))
    never, every = connection.execute(query.where(set_aside.c.monitor_id.in_(own))).one()
    return int(never or 0), int(every or 0) - int(never or 0)


def latest(connection: Connection, monitor_id: int, limit: int, offset: int = 0) -> list[SetAside]:
    query = (
        sa.select(set_aside.c.place, set_aside.c.reason, set_aside.c.content, set_aside.c.position)
        .where(set_aside.c.monitor_id == monitor_id, set_aside.c.reason != UNLISTED)
        .order_by(set_aside.c.id.desc())
    )
    return [SetAside(*row) for row in connection.execute(query.limit(limit).offset(offset))]
