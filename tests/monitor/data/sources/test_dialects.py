"""What one kind of database does in its own way."""

import os
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pytest

from betawatch.monitor.data.sources.connections import read_only
from betawatch.monitor.data.sources.sqltext import as_subquery
from betawatch.monitor.support.errors import SourceError, UserError
from tests import services
from tests.monitor.data.sources.polling import Poller, expected, source
from tests.monitor.data.sources.test_databases import Database

UUID = "00000000-0000-4000-8000-000000000001"


@pytest.fixture(scope="module")
def postgres():
    """In SQL_ASCII, which every test here therefore covers."""
    with services.scratch_database(services.POSTGRES, services.SQL_ASCII) as address:
        database = Database(f"{address}?client_encoding=utf8", "postgresql")
        database.address = address
        database.run("CREATE TYPE area AS ENUM ('nörth', 'south')")
        database.run(
            "CREATE TABLE facts AS SELECT DATE '2024-01-01' + n AS date, n AS y, 1 AS x, "
            f"area 'nörth' AS area, uuid '{UUID}' AS model, timestamptz 'infinity' AS valid_to, "
            "DATE '0044-03-15 BC' AS ides FROM generate_series(0, 9) n"
        )
        database.run("INSERT INTO facts VALUES ('infinity', 1, 1)")
        yield database


@pytest.mark.parametrize(
    ("condition", "value", "count"),
    [
        ("area = :v", "nörth", 10),
        ("model = :v", UUID, 10),
        ("date >= :v", "2024-01-08", 3),
        ("date >= :v::date + 1", "2024-01-08", 2),
        (":v IS NULL OR date >= :v", "2024-01-08", 3),
        ("y >= :v::int", 6, 4),
    ],
)
def test_a_parameter_fits_its_column(postgres, condition, value, count):
    poll = postgres.poller(query=f"SELECT * FROM facts WHERE {condition}", params={"v": value})
    assert poll() == count


@pytest.mark.parametrize("overlap", [1, 5])
def test_times_that_python_cannot_hold_fail_no_source(postgres, overlap):
    poll = postgres.poller(overlap=overlap)
    assert poll() == 10
    (batch,) = poll.batches
    assert [batch.rows.columns[name][0] for name in ("area", "ides")] == ["nörth", "0044-03-15 BC"]
    assert ["'infinity'" in row.reason for row in batch.unusable] == [True]
    assert poll.is_idle()


@pytest.mark.parametrize("style", ["DateStyle%3DSQL,DMY", "IntervalStyle%3Diso_8601"])
def test_the_servers_styles_of_time_do_not_matter(postgres, style):
    query = "SELECT *, now() AS seen, interval '1 day' AS lead FROM facts"
    assert Poller(source(sql=f"{postgres.address}?options=-c{style}", query=query))() == 10


def test_a_source_behind_pgbouncer(postgres):
    with services.pgbouncer(postgres.address) as address:
        poll = Poller(source(sql=address, table="facts", overlap=5))
        assert (poll(), poll.is_idle()) == (10, True)


def test_duckdb_is_opened_to_read_and_never_made(tmp_path):
    file = tmp_path / "a.duckdb"
    poll = Poller(source(sql=f"duckdb:///{file}", table="facts", overlap=2))
    with pytest.raises(SourceError, match="does not exist"):
        poll()
    assert not file.exists()
    with duckdb.connect(file) as writer:
        writer.sql("CREATE TABLE facts AS SELECT i date, i + 0.25 y, 1 x FROM range(5) t(i)")
    assert (poll(), poll.stored, poll.is_idle()) == (5, expected(0, 5), True)
    with pytest.raises(UserError, match="read-only"), read_only(poll.spec.sql, 5) as connection:
        connection.exec_driver_sql("DELETE FROM facts")
    assert Poller(source(sql="duckdb:///:memory:", query="SELECT 1 date, 1 y, 1 x"))() == 1


@contextmanager
def unable_to_write(folder):
    user = os.geteuid()
    folder.chmod(0o555)
    os.seteuid(user or 65534)  # permissions do not bind root
    try:
        yield
    finally:
        os.seteuid(user)
        folder.chmod(0o755)


def test_a_wal_file_in_a_folder_that_cannot_be_written():
    with TemporaryDirectory() as name:
        folder, file = Path(name), Path(name, "a b.db")
        poll = Poller(source(sql=f"sqlite:///{file}", table="facts"))
        with closing(sqlite3.connect(file)) as writer:
            writer.execute("PRAGMA journal_mode = WAL")
            writer.execute("CREATE TABLE facts AS SELECT 0 AS date, 0.25 AS y, 1 AS x")
            assert Poller(poll.spec)() == 1  # which also does the imports
        with unable_to_write(folder):
            assert poll() == 1
        assert list(folder.iterdir()) == [file]
        with (
            file.open("ab", buffering=0) as meanwhile,
            unable_to_write(folder),
            pytest.raises(UserError, match="written to while"),
            read_only(poll.spec.sql, 5),
        ):
            meanwhile.write(bytes(4096))


def test_what_sql_server_refuses_in_a_subquery_is_named():
    refused = {
        "-- daily\nWITH a AS (SELECT 1 n) SELECT * FROM a": "Make the query a view",
        "SELECT * FROM (SELECT TOP 5 * FROM t) a ORDER BY day": "Leave it out",
    }
    for query, cure in refused.items():
        with pytest.raises(UserError, match=cure):
            as_subquery(query, {}, "mssql")
    for query in (
        "SELECT TOP (5) * FROM t WITH (NOLOCK) ORDER BY day",
        "SELECT RANK() OVER (ORDER BY day) AS [order by] FROM t",
    ):
        assert query in str(as_subquery(query, {}, "mssql"))
