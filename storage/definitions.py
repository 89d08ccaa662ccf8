"""Definitions: the settings last seen, and how far each source has been read."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage.database import Database
from betawatch.storage.schema import definitions, monitors, watches
from betawatch.storage.statements import insert_new

RETIRED_AT = "retired_at"  # among the settings, until it is configured again


@dataclass(frozen=True, slots=True)
class Definition:
    name: str
    settings: dict[str, Any]
    version: int
    cursor: dict[str, Any]
    settled: bool
    busy_until: int
    retimed: bool
    columns: list[str]
    notices: list[str]
    grain: str | None
    polled_at: int | None
    home: str | None

    @property
    def retired_at(self) -> int | None:
        return self.settings.get(RETIRED_AT)


_MOST_BOUND = 100  # binding more names costs more than reading them all
_NAMED = definitions.c.name == sa.bindparam("named")
_GET = sa.select(definitions).where(_NAMED)
_LOCK = _GET.with_for_update(key_share=True)
_UPDATE = sa.update(definitions).where(_NAMED)


def get(connection: Connection, name: str) -> Definition | None:
    row = connection.execute(_GET, {"named": name}).first()
    return None if row is None else Definition(*row)


def homes(connection: Connection) -> dict[str, str | None]:
    return dict(connection.execute(sa.select(definitions.c.name, definitions.c.home)).all())


def last_polls(connection: Connection, among: Collection[str] | None = None) -> dict[str, int]:
    """When each definition's source was last read with success, or else when it was created."""
    since = sa.func.coalesce(definitions.c.polled_at, watches.c.fresh_at)
    own = monitors.c.name == definitions.c.name
    query = sa.select(definitions.c.name, since).join(monitors, own).join(watches)
    if among is not None and len(among) <= _MOST_BOUND:
        query = query.where(definitions.c.name.in_(among))
    found = connection.execute(query)
    return {name: stamp for name, stamp in found if among is None or name in among}


def lock(connection: Connection, name: str) -> Definition:
    """The first step of every transaction that changes a definition's monitors or alerts.

    One lock, always taken first, keeps writers in line and rules out deadlocks between them.
    """
    return Definition(*connection.execute(_LOCK, {"named": name}).one())


@contextmanager
def locked(database: Database, name: str) -> Iterator[Connection]:
    """A transaction that holds the definition's lock. On SQLite every transaction does."""
    with database.write() as connection:
        if connection.dialect.name != "sqlite":
            lock(connection, name)
        yield connection


def create(connection: Connection, name: str, home: str | None = None) -> None:
    """Add it with no settings yet, unless it exists."""
    blank: dict[str, object] = {"settings": {}, "cursor": {}, "columns": [], "notices": []}
    row = {"name": name, "version": 0, "settled": False, "busy_until": 0, "retimed": False, **blank}
    connection.execute(insert_new(connection, definitions), row | {"home": home})


def update(connection: Connection, name: str, **values: object) -> None:
    connection.execute(_UPDATE, {"named": name, **values})
