"""The processes that share the store: which are alive, and whose settings are the newest."""

from dataclasses import asdict, dataclass

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage import locks
from betawatch.storage.schema import definitions, monitors, outbox, processes

# A process counts for this long after it was last seen: enough to restart, or to wait out a lock.
HOLD_SECONDS = 60
_HOLD = HOLD_SECONDS * 10**6
_REMEMBERED = 30 * 86_400 * 10**6

Digests = dict[str, str | None]


@dataclass(frozen=True, slots=True)
class Holding:
    monitors: Digests
    channels: Digests


_AGE = sa.bindparam("now", type_=sa.BigInteger) - processes.c.seen_at
_HOLDS = sa.func.abs(_AGE) < _HOLD
_RUNS = _HOLDS & ~processes.c.stopped
_NEWER = _HOLDS & (processes.c.rank > sa.bindparam("above"))
_HOLDINGS = sa.select(processes.c.monitors, processes.c.channels)
_OF_NEWER = _HOLDINGS.where(_NEWER)
_OF_ALL = _HOLDINGS.where(_NEWER | _RUNS)


def newer(connection: Connection, rank: int, now: int) -> list[Holding]:
    return [Holding(*row) for row in connection.execute(_OF_NEWER, {"above": rank, "now": now})]


def present(connection: Connection, rank: int, now: int) -> list[Holding]:
    """Of those that run, and of newer ones that may be restarting."""
    return [Holding(*row) for row in connection.execute(_OF_ALL, {"above": rank, "now": now})]


def running(connection: Connection, now: int) -> list[Holding]:
    return [Holding(*row) for row in connection.execute(_HOLDINGS.where(_RUNS), {"now": now})]


def refusals(connection: Connection, now: int) -> list[str]:
    query = sa.select(processes.c.refusal).where(_RUNS, processes.c.refusal.is_not(None))
    return sorted(set(connection.scalars(query, {"now": now})))


def enrol(connection: Connection, uid: str, edition: str, holding: Holding, now: int) -> int:
    """Record a process's settings, and return their rank.

    Settings that the store has not seen are the newest, and so are those of a reload. A process
    that merely starts again with known ones gets the rank that they had.
    """
    locks.hold(connection, locks.Lock.JOURNAL)  # so that no two editions get one rank
    own, same = processes.c.uid == uid, processes.c.edition == edition
    reloading = connection.scalar(sa.select(processes.c.rank).where(own)) is not None
    highest = sa.select(sa.func.max(processes.c.rank))
    rank = connection.scalar(highest.where(same & own if reloading else same))
    rank = rank or (connection.scalar(highest) or 0) + 1
    spent = own | (same & processes.c.stopped) | (_AGE > _REMEMBERED)
    connection.execute(sa.delete(processes).where(spent), {"now": now})
    # Whoever starts or reloads after another has stopped means to replace it.
    lately = processes.c.stopped & (processes.c.seen_at > now - _HOLD)
    connection.execute(sa.update(processes).where(lately).values(seen_at=now - 2 * _HOLD))
    row = {"uid": uid, "edition": edition, "rank": rank, "seen_at": now, "stopped": False}
    connection.execute(sa.insert(processes), row | asdict(holding))
    return int(rank)


def update(connection: Connection, uid: str, **values: object) -> bool:
    """Says whether the store knows this process."""
    statement = sa.update(processes).where(processes.c.uid == uid).values(values)
    return connection.execute(statement).rowcount == 1


def last_seen(connection: Connection, uid: str) -> int:
    """This process's latest sign of life or, if it has given none, anyone's."""
    latest = sa.select(sa.func.max(processes.c.seen_at))
    own = connection.scalar(latest.where(processes.c.uid == uid))
    return own or connection.scalar(latest) or 0


def rewind(connection: Connection, step: int, now: int) -> None:
    """The clock went back by `step`, so what waits for a later time waits that much less."""
    waits = {
        definitions.c.busy_until: sa.true(),
        monitors.c.audit_lease_until: sa.true(),
        monitors.c.next_audit_at: sa.true(),
        outbox.c.due_at: outbox.c.state == "pending",
        processes.c.seen_at: sa.true(),
    }
    # Every definition's lock, and first, as any writer of their monitors takes them.
    names = sa.select(definitions.c.name).order_by(definitions.c.name)
    connection.execute(names.with_for_update(key_share=True))
    locks.hold(connection, locks.Lock.JOURNAL)
    for column, waiting in waits.items():
        statement = sa.update(column.table).where(waiting, column > now)
        connection.execute(statement.values({column: column - step}))
