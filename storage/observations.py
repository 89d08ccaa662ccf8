"""Observations. Every version of a row is kept, numbered by the write that brought it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage import shortcuts
from betawatch.storage.schema import monitors, observations
from betawatch.storage.statements import LARGEST_ID

# monitor id, time, key, revision, received at, cells
NewRow = tuple[int, int, str, int, int, str]
# time, key, cells
StoredRow = tuple[int, str, str]

_CHUNK = 1000  # larger ones outlive the young heap, and set off full garbage collections
_TARGET = f"observations ({', '.join(observations.c.keys())})"
_READ = (
    sa.select(observations.c.time, observations.c.key, observations.c.cells)
    .where(
        observations.c.monitor_id == sa.bindparam("monitor"),
        observations.c.time.between(sa.bindparam("first"), sa.bindparam("last")),
        observations.c.revision <= sa.bindparam("as_of"),
    )
    .order_by(observations.c.time, observations.c.key, observations.c.revision)
)
_AT = sa.select(observations.c.time, observations.c.key, observations.c.cells).where(
    observations.c.monitor_id == sa.bindparam("monitor"), observations.c.time == sa.bindparam("at")
)
_LAST = _AT.order_by(observations.c.key.desc(), observations.c.revision.desc()).limit(1)
_KEYED = _AT.where(observations.c.key.in_(sa.bindparam("keys", expanding=True))).order_by(
    observations.c.key, observations.c.revision
)
_MOST_LOOKUPS = 50  # times; more are read as one span
_IS_NEW = (
    observations.c.monitor_id.in_(sa.bindparam("among", expanding=True)),
    observations.c.revision > sa.bindparam("taken"),
    observations.c.revision <= sa.bindparam("as_of"),
)
_WRITTEN = (
    sa.select(observations.c.monitor_id, *_READ.selected_columns)
    .where(*_IS_NEW)
    .order_by(observations.c.monitor_id, observations.c.revision)
)
_OLD = observations.alias("earlier")
_REPLACED = (
    sa.select(_OLD.c.time, _OLD.c.key, _OLD.c.cells)
    .join_from(
        observations,
        _OLD,
        sa.and_(*(_OLD.c[name] == observations.c[name] for name in ("monitor_id", "time", "key"))),
        isouter=True,  # which makes a database start from the new rows
    )
    .where(*_IS_NEW, sa.func.coalesce(_OLD.c.revision, 0) <= sa.bindparam("taken"))
    .order_by(_OLD.c.revision + 0)
)


def add(connection: Connection, rows: Sequence[NewRow]) -> None:
    if not rows:
        return
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"INSERT INTO {_TARGET} VALUES (?, ?, ?, ?, ?, ?)", rows)
        return
    driver: Any = connection.connection.driver_connection
    statement = f"COPY {_TARGET} FROM STDIN"
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row(row)
    except driver.Error as error:  # COPY bypasses SQLAlchemy, whose errors callers expect
        raise sa.exc.DBAPIError(statement, None, error) from error


def read(
    connection: Connection,
    monitor_id: int,
    as_of: int,
    first: int | None = None,
    last: int = LARGEST_ID,
    limit: int | None = None,
) -> Iterator[Sequence[StoredRow]]:
    """Chunks of rows in time order, as of a revision. A row's versions come oldest first."""
    bounds = {"first": -LARGEST_ID if first is None else first, "last": last}
    result = connection.execute(
        _READ if limit is None else _READ.limit(limit),
        {"monitor": monitor_id, "as_of": as_of, **bounds},
        execution_options={"stream_results": first is None},
    )
    yield from result.partitions(_CHUNK)


def written_since(
    connection: Connection, monitor_ids: Collection[int], taken: int, as_of: int
) -> dict[int, list[StoredRow]]:
    """Each monitor's versions from the writes after revision `taken`, the oldest write's first."""
    found: dict[int, list[StoredRow]] = {number: [] for number in monitor_ids}
    result = connection.execute(_WRITTEN, {"among": list(found), "taken": taken, "as_of": as_of})
    for chunk in result.partitions(_CHUNK):
        for number, time, key, cells in chunk:
            found[number].append((time, key, cells))
    return found


def replaced_since(
    connection: Connection, monitor_id: int, taken: int, as_of: int
) -> list[StoredRow]:
    """The versions that those rows had up to revision `taken`, the oldest first."""
    given = {"among": [monitor_id], "taken": taken, "as_of": as_of}
    return [row for row in connection.execute(_REPLACED, given).all() if row[0] is not None]


def marked(
    connection: Connection, monitor_id: int, first: int, last: int, mark: str
) -> Sequence[StoredRow]:
    """As `read`, but only the versions whose cells begin with `mark`."""
    begins = sa.func.substr(observations.c.cells, 1, len(mark)) == mark
    given = {"monitor": monitor_id, "as_of": LARGEST_ID, "first": first, "last": last}
    return connection.execute(_READ.where(begins), given).all()


def last_rows(connection: Connection, monitor_id: int, times: Sequence[int]) -> list[StoredRow]:
    """The row with the greatest key at each of these times, however many rows they have."""
    if len(times) <= _MOST_LOOKUPS:
        found = (connection.execute(_LAST, {"monitor": monitor_id, "at": t}).first() for t in times)
        return [(time, key, cells) for time, key, cells in filter(None, found)]
    chunks = read(connection, monitor_id, LARGEST_ID, times[0], times[-1])
    return list({row[0]: row for chunk in chunks for row in chunk}.values())


def at_times(
    connection: Connection, monitor_id: int, times: Sequence[int]
) -> Iterator[Sequence[StoredRow]]:
    """As `read`, of at least these sorted times. A few do not cost all that lies between them."""
    few = len(times) <= _MOST_LOOKUPS
    for first, last in zip(times, times, strict=True) if few else [(times[0], times[-1])]:
        yield from read(connection, monitor_id, LARGEST_ID, first, last)


def with_keys(
    connection: Connection, monitor_id: int, places: Mapping[int, Sequence[str]]
) -> Iterator[Sequence[StoredRow]]:
    """As `read`, of at least these keys of these times. A few do not cost all of their time."""
    if len(places) > _MOST_LOOKUPS or sum(map(len, places.values())) > _CHUNK:
        yield from at_times(connection, monitor_id, list(places))
        return
    for time, keys in places.items():
        yield connection.execute(_KEYED, {"monitor": monitor_id, "at": time, "keys": keys}).all()


def time_before(connection: Connection, monitor_id: int, time: int) -> int | None:
    earlier = observations.c.monitor_id == monitor_id, observations.c.time < time
    found: int | None = connection.scalar(
        sa.select(sa.func.max(observations.c.time)).where(*earlier)
    )
    return found


def periods(connection: Connection, definition: str, first: int, last: int) -> dict[int, list[int]]:
    """By monitor, the times of this span at which it has rows."""
    own = sa.select(monitors.c.id).where(monitors.c.definition == definition)
    place = observations.c.monitor_id, observations.c.time
    query = sa.select(*place).where(place[0].in_(own), place[1].between(first, last))
    found: dict[int, list[int]] = {}
    for monitor_id, time in connection.execute(query.distinct().order_by(*place)):
        found.setdefault(monitor_id, []).append(time)
    return found


def has_keys(connection: Connection, definition: str) -> bool:
    own = sa.select(monitors.c.id).where(monitors.c.definition == definition)
    keyed = sa.exists().where(observations.c.monitor_id.in_(own), observations.c.key != "")
    return bool(connection.scalar(sa.select(keyed)))


def times(connection: Connection, definition: str) -> list[int]:
    """Each time at which any of its monitors holds a row, retracted or not."""
    own = sa.select(monitors.c.id).where(monitors.c.definition == definition)
    query = sa.select(observations.c.time).where(observations.c.monitor_id.in_(own))
    return list(connection.scalars(query.distinct()))


def first_time(connection: Connection, monitor_id: int, received_since: int = 0) -> int | None:
    query = sa.select(observations.c.time).where(
        observations.c.monitor_id == monitor_id, observations.c.received_at >= received_since
    )
    found: int | None = connection.scalar(query.order_by(observations.c.time).limit(1))
    return found


def delete(connection: Connection, monitor_id: int, before: int = LARGEST_ID) -> None:
    mine = observations.c.monitor_id == monitor_id
    connection.execute(sa.delete(observations).where(mine, observations.c.time < before))
    shortcuts.forget(connection, monitor_id)
