"""The files, tables and addresses that each definition has read, and the pushes it has taken."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage import statements
from betawatch.storage.schema import origins, pushes

Status = Literal["live", "gone", "former"]


@dataclass(frozen=True)
class OriginRecord:
    """`first_time` and `last_time` span all of its stored rows."""

    label: str
    name: str = ""
    status: Status = "live"
    first_time: int | None = None
    last_time: int | None = None
    rows_read: int = 0
    generation: str = ""
    rows_before: int = 0  # of those read: in earlier generations
    start: int | None = None  # the time from which it last held its rows
    late: dict[str, str] = field(default_factory=dict)  # the tag of late rows, by earlier time
    storing: str | None = None  # the piece that is only partly stored
    renewed: bool = False  # it has been overwritten with only new rows of the same times
    part: bool = False
    shared: bool = False  # another file may hold rows that are stored as this one's
    copies: bool = False  # it holds rows that are stored as another's
    shard: bool = False  # it holds other rows of another file's times
    stamp: str = ""
    arrived: int = 0  # the definition's version when it was first read


_COLUMNS = [column.name for column in origins.c if column.name not in ("definition", "details")]
_DETAILS = [each.name for each in fields(OriginRecord) if each.name not in _COLUMNS]
_OWN = origins.c.definition == sa.bindparam("of")
_ONE = _OWN, origins.c.label == sa.bindparam("labelled")
_SELECT = sa.select(*(origins.c[name] for name in _COLUMNS), origins.c.details).where(_OWN)
_GET, _UPDATE = _SELECT.where(*_ONE), sa.update(origins).where(*_ONE)


def get(connection: Connection, definition: str, label: str) -> OriginRecord | None:
    row = connection.execute(_GET, {"of": definition, "labelled": label}).first()
    return None if row is None else _record(row)


def overlapping(
    connection: Connection, definition: str, first: int, last: int
) -> list[OriginRecord]:
    query = _SELECT.where(origins.c.first_time <= last, origins.c.last_time >= first)
    return list(map(_record, connection.execute(query, {"of": definition})))


def with_status(connection: Connection, definition: str, status: Status) -> list[OriginRecord]:
    query = _SELECT.where(origins.c.status == status, origins.c.first_time.is_not(None))
    return list(map(_record, connection.execute(query, {"of": definition})))


def reaching_the_live(connection: Connection, definition: str) -> list[OriginRecord]:
    """Those that have gone, but for any that ends before the live ones begin."""
    live = origins.alias("live")
    begin = sa.select(sa.func.min(live.c.first_time)).where(
        live.c.definition == definition, live.c.status == "live"
    )
    query = _SELECT.where(
        origins.c.status == "gone", origins.c.last_time >= begin.scalar_subquery()
    )
    return list(map(_record, connection.execute(query, {"of": definition})))


def _record(row: sa.Row[*tuple[Any, ...]]) -> OriginRecord:
    *values, details = row
    return OriginRecord(*values, **details)


def save(connection: Connection, definition: str, record: OriginRecord) -> None:
    """The caller holds the definition's lock."""
    given = vars(record)
    values = {name: given[name] for name in _COLUMNS}
    values["details"] = {name: given[name] for name in _DETAILS}
    which = {"of": definition, "labelled": record.label}
    if not connection.execute(_UPDATE, which | values).rowcount:
        connection.execute(sa.insert(origins), {"definition": definition, **values})


def relist(
    connection: Connection, definition: str, labels: Collection[str], *, parts: bool
) -> None:
    """Note that any live file but these has gone.

    Earlier releases kept no file's name. Such a file was a part if those that are left are `parts`.
    """
    live = sa.select(origins.c.label).where(_OWN, origins.c.status == "live", origins.c.label != "")
    for label in set(connection.scalars(live, {"of": definition})).difference(labels):
        if record := get(connection, definition, label):
            part = record.part if record.name else parts
            save(connection, definition, replace(record, status="gone", part=part))


def close(connection: Connection, definition: str) -> None:
    """Note that all were read from a source that has since been edited."""
    connection.execute(sa.update(origins).where(_OWN), {"of": definition, "status": "former"})


def forget(connection: Connection, definition: str, label: str) -> None:
    connection.execute(sa.delete(origins).where(*_ONE), {"of": definition, "labelled": label})


def delete(connection: Connection, definition: str) -> None:
    for table in (origins, pushes):
        connection.execute(sa.delete(table).where(table.c.definition == definition))


def rows_read(connection: Connection, definition: str) -> int:
    total = sa.select(sa.func.sum(origins.c.rows_read)).where(_OWN)
    return int(connection.scalar(total, {"of": definition}) or 0)


def has_push(connection: Connection, definition: str, digest: str) -> bool:
    query = sa.select(pushes).where(pushes.c.definition == definition, pushes.c.digest == digest)
    return connection.execute(query).first() is not None


def add_push(connection: Connection, definition: str, digest: str) -> None:
    values = {"definition": definition, "digest": digest}
    connection.execute(statements.insert_new(connection, pushes), values)
