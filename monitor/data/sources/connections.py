"""A connection to a source database that cannot write, sees one snapshot and cannot hang."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import sqlalchemy as sa

from betawatch.monitor.data.files.cells import cell_text, excerpt
from betawatch.monitor.data.sources.deadlines import check_deadline
from betawatch.monitor.support.errors import UserError

_DRIVERS = {
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mysql": "mysql+pymysql",
    "mariadb": "mysql+pymysql",
}
_EXTRAS = {"psycopg": "postgres", "pymysql": "mysql"}
_CANNOT_MAKE_WAL = ("SQLITE_CANTOPEN", "SQLITE_READONLY_DIRECTORY")
_LONGEST_CONNECT_SECONDS = 15
_SQLITE_STEPS = 100_000  # between two looks at the clock


@contextmanager
def read_only(address: str, seconds: float) -> Iterator[sa.Connection]:
    """Nothing is ever committed, whatever the database."""
    engine, deadline = _engine(address, seconds), time.monotonic() + seconds
    cure = "Check the address and the server."
    try:
        with _connect(engine) as connection:
            cure = "Check `table` or `query`, and its `params`."
            _restrict(connection, seconds, deadline)
            yield connection
    except (sa.exc.SQLAlchemyError, engine.dialect.loaded_dbapi.Error, OverflowError) as error:
        check_deadline(deadline, seconds)
        said = cell_text(str(getattr(error, "orig", None) or error)).partition("\n")[0]
        raise UserError(f"The database says: {excerpt(said, 300).rstrip('.')}. {cure}") from None


@contextmanager
def _connect(engine: sa.Engine) -> Iterator[sa.Connection]:
    file = _closed_wal_file(engine) if engine.dialect.name == "sqlite" else None
    if file is None:
        with engine.connect() as connection:
            yield connection
        return
    # Read without locks, which is safe as long as nobody writes meanwhile.
    before = _last_change(file)
    unlocked = engine.url.update_query_dict({"immutable": "1"})
    with sa.create_engine(unlocked, poolclass=sa.NullPool).connect() as connection:
        yield connection
    if _last_change(file) != before:
        raise UserError("It was written to while it was being read. The next poll tries again.")


def _closed_wal_file(engine: sa.Engine) -> Path | None:
    """The file, if SQLite would have to make its -wal file to read it, and cannot."""
    file = Path(unquote(urlsplit(engine.url.database or "").path)).resolve()
    if not file.is_file() or any(Path(f"{file}-{log}").exists() for log in ("wal", "journal")):
        return None
    try:
        with engine.connect() as probe:
            probe.exec_driver_sql("PRAGMA schema_version")
    except sa.exc.OperationalError as error:
        if getattr(error.orig, "sqlite_errorname", "") in _CANNOT_MAKE_WAL:
            return file
        raise
    return None


def _last_change(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_mtime_ns, status.st_size


@lru_cache(maxsize=256)
def _engine(address: str, seconds: float) -> sa.Engine:
    """Without a pool, so that a fleet of monitors holds no connections between polls."""
    try:
        url = sa.make_url(address)
        if sa.__version__.startswith("2.0.") and url.database:  # later ones decode it themselves
            url = url.set(database=unquote(url.database))
        url = url.set(drivername=_DRIVERS.get(url.drivername, url.drivername))
        if url.get_backend_name() == "sqlite":
            url = _read_only_file(url)
        wanted = _timeouts(url.get_driver_name(), seconds) | _settings(url)
        arguments = {name: value for name, value in wanted.items() if name not in url.query}
        return sa.create_engine(url, poolclass=sa.NullPool, connect_args=arguments)
    except ImportError as error:
        extra = _EXTRAS.get(error.name or "")
        package = f"betawatch's `{extra}` extra" if extra else f"the package of {error.name}"
        raise UserError(f"Its driver is missing. Install {package}.") from None
    except (sa.exc.ArgumentError, ValueError) as error:
        cure = 'Write it like "postgresql://user:password@host/db".'
        known = isinstance(error, sa.exc.NoSuchModuleError)
        cause = "No driver is installed for that kind of database" if known else "It is no address"
        raise UserError(f"{cause}. {cure}") from None


def _read_only_file(url: sa.URL) -> sa.URL:
    """Otherwise SQLite would make an empty database where there is none."""
    file = url.database or ":memory:"
    uri = file if file.startswith("file:") else Path(file).absolute().as_uri()
    return url.set(database=uri).update_query_dict({"mode": "ro", "uri": "true"})


def _settings(url: sa.URL) -> dict[str, Any]:
    if url.get_backend_name() == "duckdb":
        # Otherwise it makes a missing file, and locks other readers out.
        return {"read_only": not (url.database or ":memory:").startswith(":memory:")}
    # Without it, a SQL_ASCII database gives bytes for all text.
    return {"client_encoding": "utf8"} if url.get_driver_name().startswith("psycopg") else {}


def _timeouts(driver: str, seconds: float) -> dict[str, Any]:
    whole = math.ceil(seconds)
    connect = min(whole, _LONGEST_CONNECT_SECONDS)
    if driver.startswith("psycopg"):
        # Keepalives end the wait for a server that has vanished.
        alive = {"keepalives_idle": connect, "keepalives_interval": connect, "keepalives_count": 3}
        return {"connect_timeout": connect, "tcp_user_timeout": 1000 * whole, **alive}
    if driver in ("pymysql", "mysqldb"):
        return {"connect_timeout": connect, "read_timeout": whole + 1, "write_timeout": whole + 1}
    return {"timeout": seconds} if driver == "pysqlite" else {}


def _restrict(connection: sa.Connection, seconds: float, deadline: float) -> None:
    dialect, milliseconds = connection.dialect, min(math.ceil(1000 * seconds), 2**31 - 1)
    statements: list[str] = []
    driver: Any = connection.connection.driver_connection
    if dialect.driver == "psycopg":
        from betawatch.monitor.data.sources.postgres import keep_odd_times_as_text

        keep_odd_times_as_text(driver)
        driver.prepare_threshold = None  # a pooler hands the server's session to other clients
    if dialect.name == "sqlite":
        driver.set_progress_handler(lambda: time.monotonic() >= deadline, _SQLITE_STEPS)
        driver.text_factory = lambda data: data.decode(errors="replace")
        statements = ["PRAGMA query_only = ON", "BEGIN"]
    elif dialect.name == "postgresql":
        statements = [
            "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
            f"SET LOCAL statement_timeout = {milliseconds}",
            # The driver reads no other output. The order of day and month in a query stays.
            "SET LOCAL DateStyle = ISO",
            "SET LOCAL IntervalStyle = postgres",
        ]
    elif dialect.name in ("mysql", "mariadb"):
        mariadb = getattr(dialect, "is_mariadb", False)
        limit = (
            f"max_statement_time = {seconds}" if mariadb else f"max_execution_time = {milliseconds}"
        )
        statements = [
            f"SET SESSION time_zone = '+00:00', {limit}",
            "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
            "START TRANSACTION READ ONLY",
        ]
    for statement in statements:
        connection.exec_driver_sql(statement)
