"""Opens the database, brings its schema up to date and hands out transactions."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import orjson
import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage import locks, migrations, schema
from betawatch.storage.errors import StoreError
from betawatch.storage.room import Room

_WAIT_SECONDS = 30
_KEPT_CONNECTIONS = 8
_MOST_TO_SQLITE = 40
_MOST_TO_POSTGRES = 24  # a scheduler, two workers and a command fit its default limit of 100
_SERVER_NUMBER = "SELECT system_identifier FROM pg_control_system()"
_POSTGRES = {
    "client_encoding": "utf8",  # or a SQL_ASCII database gives bytes for all text
    "connect_timeout": 10,
    # Notice a server that vanished without closing the connection.
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": _WAIT_SECONDS * 1000,
}


class Database:
    """SQLite or PostgreSQL, safe to share between threads."""

    def __init__(self, url: str, *, upgrade: bool = True) -> None:
        self.engine = _engine(url)
        self.room = Room(self.engine)
        self._sqlite = self.engine.dialect.name == "sqlite"
        # SQLite's own waiting polls with sleeps; a lock hands over at once.
        self._writer: AbstractContextManager[Any] = (
            threading.Lock() if self._sqlite else nullcontext()
        )
        with self.read() as connection:
            self.found_revision = migrations.revision_of(connection)
            if self.found_revision is None:
                _refuse_foreign_tables(connection)
        if upgrade and self.found_revision != migrations.REVISIONS[-1]:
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
        try:
            with self._writer, self.engine.begin() as connection:
                if self._sqlite:
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
        except sa.exc.DBAPIError as error:
            self.room.note(error.orig)
            raise

    def identity(self) -> str:
        """Tells this PostgreSQL store from any other, by whichever address it is reached."""
        with self.read() as connection:
            place = connection.scalar(sa.text("SELECT current_database() || '.' || current_schema"))
            try:
                server = connection.scalar(sa.text(_SERVER_NUMBER))
            except sa.exc.ProgrammingError:  # an administrator may have revoked it
                server = f"{self.engine.url.host}:{self.engine.url.port or 5432}"
        return f"{server}/{place}"

    def close(self) -> None:
        self.engine.dispose()


def sqlite_url(file: Path) -> str:
    return f"sqlite:///{quote(str(file))}"


def _engine(address: str) -> sa.Engine:
    try:
        url = sa.make_url(address)
    except (sa.exc.ArgumentError, ValueError):
        raise StoreError(
            "The database address cannot be read. Write it like sqlite:///betawatch.db or "
            "postgresql://user:password@host/name."
        ) from None
    if sa.__version__.startswith("2.0.") and url.database:  # later ones decode it themselves
        url = url.set(database=unquote(url.database))
    if "@" in (url.host or ""):
        raise StoreError("The database address has two @ signs. In a password, write @ as %40.")
    options: dict[str, Any] = {
        "json_serializer": _to_json,
        "json_deserializer": orjson.loads,
        "hide_parameters": True,
        "pool_size": _KEPT_CONNECTIONS,
    }
    if url.get_backend_name() == "sqlite":
        if url.database in (None, "", ":memory:"):
            raise StoreError("A database in memory would lose its alerts. Name a file.")
        file = sa.URL.create("sqlite", database=url.database)  # the settings are ours to choose
        options["max_overflow"] = _MOST_TO_SQLITE - _KEPT_CONNECTIONS
        engine = sa.create_engine(file, connect_args={"timeout": _WAIT_SECONDS}, **options)
        sa.event.listen(engine, "connect", _configure_sqlite)
        return engine
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise StoreError(
            f"The store cannot be kept in {url.get_backend_name()}. Use SQLite or PostgreSQL; "
            "other databases can still be sources."
        )
    defaults = {key: value for key, value in _POSTGRES.items() if key not in url.query}
    try:
        return sa.create_engine(
            url.set(drivername="postgresql+psycopg"),
            connect_args=defaults | {"prepare_threshold": _prepare_threshold(url)},
            max_overflow=_MOST_TO_POSTGRES - _KEPT_CONNECTIONS,
            pool_pre_ping=True,
            **options,
        )
    except ImportError:
        raise StoreError(
            "PostgreSQL needs its driver. Install betawatch with the `postgres` extra."
        ) from None


def _prepare_threshold(url: sa.URL) -> int | None:
    """Off unless asked for: behind a pooler, the next transaction may be in another session."""
    given = str(url.query.get("prepare_threshold", "none"))
    if given.lower() == "none":
        return None
    if not given.isdecimal():
        raise StoreError("`prepare_threshold` in the database address is a count, or none.")
    return int(given)


def _refuse_foreign_tables(connection: Connection) -> None:
    locks.hold(connection, locks.Lock.MIGRATION)  # another process may be making ours just now
    inspector = sa.inspect(connection)
    own = inspector.default_schema_name
    present = {*inspector.get_table_names(own), *inspector.get_view_names(own)}
    taken = sorted(present & schema.metadata.tables.keys())
    if taken and migrations.VERSION_TABLE not in present:
        raise StoreError(
            f"The database has another program's table {taken[0]!r}, a name that betawatch needs. "
            "Give betawatch a database of its own."
        )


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
