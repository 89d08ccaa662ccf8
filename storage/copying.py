"""Copies a store of an earlier schema to a SQLite file, where it can be upgraded and read."""

import sqlite3
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from betawatch.storage import migrations
from betawatch.storage.database import Database, sqlite_url

_ROWS_AT_ONCE = 10_000


def upgraded_copy(store: Database, file: Path) -> Database:
    url = sqlite_url(file)
    with store.snapshot() as source:
        driver = source.connection.driver_connection
        if isinstance(driver, sqlite3.Connection):
            with closing(sqlite3.connect(file)) as target:
                driver.backup(target)
        elif revision := migrations.revision_of(source):
            with closing(Database(url, upgrade=False)) as copy, copy.write() as connection:
                migrations.upgrade(connection, revision)
                _copy_rows(source, connection)
    return Database(url)


def _copy_rows(source: sa.Connection, target: sa.Connection) -> None:
    tables = sa.MetaData()
    tables.reflect(target, only=lambda name, _: name != migrations.VERSION_TABLE)
    for table in tables.sorted_tables:
        original = sa.Table(table.name, sa.MetaData(), autoload_with=source, resolve_fks=False)
        query = sa.select(original).execution_options(yield_per=_ROWS_AT_ONCE)
        for rows in source.execute(query).mappings().partitions():
            target.execute(sa.insert(table), [dict(row) for row in rows])
