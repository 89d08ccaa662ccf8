"""Packed rows. They follow from the observations, and can be deleted."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage.schema import observations, packs, periods


@dataclass(frozen=True, slots=True)
class Pack:
    """Some columns of the rows after the pack before it, up to `last_time`.

    It is true while those times hold this many `versions` of rows, the newest of that `revision`.
    """

    last_time: int
    versions: int
    revision: int
    columns: list[str]
    content: bytes


def packs_of(connection: Connection, monitor_id: int) -> Iterator[Pack]:
    query = sa.select(*packs.c[1:]).where(packs.c.monitor_id == monitor_id)
    return (Pack(*row) for row in connection.execute(query.order_by(packs.c.last_time)).all())


def census(connection: Connection, monitor_id: int, after: int, last: int) -> tuple[int, int]:
    """How many versions of rows those times hold, and the newest revision among them."""
    query = sa.select(sa.func.count(), sa.func.max(observations.c.revision)).where(
        observations.c.monitor_id == monitor_id,
        observations.c.time > after,
        observations.c.time <= last,
    )
    count, revision = connection.execute(query).one()
    return count, revision or 0


def replace_packs(connection: Connection, monitor_id: int, after: int, new: Sequence[Pack]) -> None:
    connection.execute(
        sa.delete(packs).where(packs.c.monitor_id == monitor_id, packs.c.last_time > after)
    )
    for pack in new:
        connection.execute(sa.insert(packs), {"monitor_id": monitor_id, **asdict(pack)})


def forget(connection: Connection, monitor_id: int) -> None:
    for table in (packs, periods):
        connection.execute(sa.delete(table).where(table.c.monitor_id == monitor_id))
