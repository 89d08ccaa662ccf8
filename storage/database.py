"""Opens the database, brings its schema up to date and hands out transactions."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import orjson
import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage import migrations
from betawatch.storage.errors import StoreError

_WAIT_SECONDS = 30
_POOL: dict[str, Any] = {"pool_size": 8, "max_overflow": 32}
_POSTGRES = {
    "connect_timeout": 10,
    # Notice a server that vanished without closing the connection.
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": _WAIT_SECONDS * 1000,
}


class Database:
    """SQLite or PostgreSQL, safe to share between threads."""

    def __init__(self, url: str) -> None:
        self.engine = _engine(url)
        self._sqlite = self.engine.dialect.name == "sqlite"
        # SQLite's own waiting polls with sleeps; a lock hands over at once.
        self._writer: AbstractContextManager[Any] = (
            threading.Lock() if self._sqlite else nullcontext()
        )
        with self.read() as connection:
            current = migrations.is_current(connection)
        if not current:
            with self.write() as connection:
                migrations.upgrade(connection)

    def read(self) -> Connection:
        """A connection for a `with` block that takes no lock and commits nothing."""
        return self.engine.connect()

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """As `read`, but all of its queries see the database as it was at the first."""
        with self.read() as connection:
            if self._sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction. Keep slow work outside it: on SQLite it holds up every other writer."""
        with self._writer, self.engine.begin() as connection:
            if self._sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        self.engine.dispose()


def _engine(address: str) -> sa.Engine:
    try:
        url = sa.make_url(address)
    except (sa.exc.ArgumentError, ValueError):
        raise StoreError(
            "The database address cannot be read. Write it like sqlite:///betawatch.db or "
            "postgresql://user:password@host/name."
        ) from None
    if "@" in (url.host or ""):
        raise StoreError("The database address has two @ signs. In a password, write @ as %40.")
    options: dict[str, Any] = {
        "json_serializer": _to_json,
        "json_deserializer": orjson.loads,
        "hide_parameters": True,
        **_POOL,
    }
    if url.get_backend_name() == "sqlite":
        if url.database in (None, "", ":memory:"):
            raise StoreError("A database in memory would lose its alerts. Name a file.")
        file = sa.URL.create("sqlite", database=url.database)  # the settings are ours to choose
        engine = sa.create_engine(file, connect_args={"timeout": _WAIT_SECONDS}, **options)
        sa.event.listen(engine, "connect", _configure_sqlite)
        return engine
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise StoreError(
            f"The store cannot be kept in {url.get_backend_name()}. Use SQLite or PostgreSQL; "
            "other databases can still be sources."
        )
    try:
        return sa.create_engine(
            url.set(drivername="postgresql+psycopg"),
            connect_args={key: value for key, value in _POSTGRES.items() if key not in url.query},
            pool_pre_ping=True,
            **options,
        )
    except ImportError:
        raise StoreError(
            "PostgreSQL needs its driver. Install betawatch with the `postgres` extra."
        ) from None


def _to_json(value: object) -> str:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # `write` begins its transactions itself
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = FULL")  # a committed alert survives a power cut
    deadline = time.monotonic() + _WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            # This pragma ignores the busy timeout when two processes create the file at once.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
