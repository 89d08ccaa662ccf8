import sqlite3
import sys
import threading
import time
from contextlib import closing, nullcontext
from datetime import UTC, date, datetime, timedelta

import pytest
import sqlalchemy as sa

from betawatch.monitor.data.sources import blocks, databases, deadlines, queries
from betawatch.monitor.support.errors import SourceError
from tests import services
from tests.monitor.data.files.test_times import autumn
from tests.monitor.data.sources.polling import Poller, expected, source

SERVERS = {"sqlite": None, "postgresql": services.POSTGRES, "mariadb": services.MARIADB}


class Database:
    def __init__(self, address, kind):
        self.engine, self.kind = sa.create_engine(address, poolclass=sa.NullPool), kind
        # As users write it, without a driver.
        self.address = address.replace("+psycopg", "").replace("+pymysql", "")

    def run(self, statement, values=None):
        with self.engine.begin() as connection:
            result = connection.execute(sa.text(statement), values)
            return result.scalar() if result.returns_rows else None

    def create(self, time_type="BIGINT"):
        self.run("DROP TABLE IF EXISTS facts")
        self.run(f"CREATE TABLE facts (date {time_type}, y DOUBLE PRECISION, x NUMERIC(9, 3))")

    def add(self, rows):
        """Each row a number, or a time and its y."""
        pairs = [(row, row + 0.25) if isinstance(row, int) else row for row in rows]
        self.run("INSERT INTO facts VALUES (:t, :y, 1.5)", [{"t": t, "y": y} for t, y in pairs])

    def poller(self, layout=None, **settings):
        named = {} if "query" in settings else {"table": "facts"}
        return Poller(source(sql=self.address, **named | {"overlap": 5} | settings), **layout or {})


@pytest.fixture(scope="module", params=SERVERS)
def server(request, tmp_path_factory):
    file = nullcontext(f"sqlite:///{tmp_path_factory.mktemp('a #b')}/source.db")
    shared = SERVERS[request.param]
    with services.scratch_database(shared) if shared else file as address:
        yield Database(address, request.param)


@pytest.fixture
def database(server):
    server.create()
    return server


@pytest.fixture(params=["small", "large"])
def size(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(databases, "ALWAYS_COMPARED_ROWS", 3)
    return request.param


def test_pulls_are_incremental(database, size):
    poll = database.poller()
    assert poll() == 0
    for start, stop in ((0, 3), (3, 30), (30, 31), (31, 45)):
        database.add(range(start, stop))
        assert poll() == stop - start
        assert poll.is_idle()
    assert poll.stored == expected(0, 45)


def test_rows_that_come_in_many_fetches(database, monkeypatch):
    monkeypatch.setattr(queries, "_FETCHED_ROWS", 3)
    poll = database.poller()
    for start in (0, 20):
        database.add(range(start, start + 20))
        assert poll() == 20
        assert poll.is_idle()


@pytest.mark.parametrize("late", [2, 28])
def test_a_row_that_commits_late_is_not_missed(database, size, late):
    poll = database.poller()
    database.add(row for row in range(30) if row != late)
    with database.engine.begin() as slow:
        slow.execute(sa.text(f"INSERT INTO facts VALUES ({late}, {late}.25, 1)"))
        assert poll() == 29
    poll()
    assert poll.stored == expected(0, 30)
    assert poll.is_idle()


def test_late_rows_have_only_their_blocks_read_again(database, monkeypatch):
    monkeypatch.setattr(databases, "ALWAYS_COMPARED_ROWS", 3)
    monkeypatch.setattr(blocks, "FEWEST_ROWS", 10)
    monkeypatch.setattr(blocks, "_MOST_BLOCKS", 16)
    poll, late = database.poller(), (25, 131, 132, 190)
    for start in range(0, 200, 50):
        database.add(row for row in range(start, start + 50) if row not in late)
        poll()
    database.add(late)
    assert len(late) <= poll() <= 40
    assert (poll.stored, poll.is_idle()) == (expected(0, 200), True)
    later = time.time() + 3600
    monkeypatch.setattr(time, "time", lambda: later)
    assert poll() == 0  # so the blocks' digests still add up to the table's


def test_revisions_and_late_outcomes_are_taken_in(database, size, monkeypatch):
    poll = database.poller()
    database.add([(0, None), *range(1, 30)])
    poll()
    database.run("UPDATE facts SET y = -1 WHERE date = 28")
    assert poll() == 5
    assert poll.stored["28"] == -1
    database.run("UPDATE facts SET y = 0.25 WHERE date = 0")
    if size == "large":
        assert poll.is_idle()
        later = time.time() + 3600
        monkeypatch.setattr(time, "time", lambda: later)
    poll()
    assert poll.stored["0"] == 0.25
    assert poll.is_idle()


@pytest.mark.parametrize("kind", ["timestamp", "date", "iso text", "unsorted text", "decimal"])
def test_time_columns_of_any_type(database, size, kind):
    days = [date(2023, 12, 20) + timedelta(row) for row in range(20)]
    column, written = {
        "timestamp": ("DATETIME" if database.kind == "mariadb" else "TIMESTAMP", "%Y-%m-%d 00:00"),
        "date": ("DATE", "%Y-%m-%d"),
        "iso text": ("VARCHAR(20)", "%Y-%m-%d"),
        "unsorted text": ("VARCHAR(20)", "%d/%m/%Y"),
        "decimal": ("NUMERIC(8)", "%Y%m%d"),
    }[kind]
    database.create(column)
    poll = database.poller()
    for part in (days[:10], days[10:15], days[15:]):
        database.add((day.strftime(written), day.day) for day in part)
        poll()
        assert poll.is_idle()
    assert poll.stored == {day.isoformat(): day.day for day in days}


def test_a_timestamp_with_a_zone_keeps_its_instant(database):
    if database.kind == "sqlite":
        database.add([("2024-07-01T12:00:00Z", 1)])
    elif database.kind == "postgresql":
        database.create("TIMESTAMPTZ")
        database.add([(datetime(2024, 7, 1, 12, tzinfo=UTC), 1)])
    else:
        database.create("TIMESTAMP")
        database.run("INSERT INTO facts VALUES (FROM_UNIXTIME(1719835200), 1, 1)")
    poll = database.poller({"timezone": "Europe/Berlin"})
    poll()
    assert poll.stored == {"2024-07-01 14:00 CEST": 1}


def test_the_repeated_hour_across_polls(database):
    database.create("VARCHAR(20)")
    poll = database.poller({"timezone": "Europe/Berlin"}, overlap=2)
    walls, _ = autumn(30)
    for row, wall in enumerate(walls):
        database.add([(wall, row)])
        poll()
    assert sorted(poll.stored.values()) == list(range(len(walls)))


def test_a_row_without_a_time_is_set_aside_under_one_name(database, size):
    poll = database.poller()
    database.add(range(20))
    poll()
    database.add([(None, 7)])
    poll()
    (first,) = poll.batches[0].unusable
    assert poll.is_idle()
    database.add([-1])
    poll()
    assert poll.batches[0].unusable == (first,)


def test_parameters_are_bound(database):
    database.add(range(10))
    query = "SELECT * FROM facts WHERE date >= :low AND :name LIKE '%;%' -- the rest\n;"
    poll = database.poller(query=query, params={"low": 7, "name": "'; DROP TABLE facts; --"})
    assert poll() == 3
    with pytest.raises(SourceError, match="Give its value in `params`"):
        database.poller(query=query, params={"name": ""})()


def test_names_are_quoted(database):
    columns = [sa.Column(name, sa.Integer) for name in ('Order "Day"', "y", "100% X")]
    table = sa.Table("Select; from", sa.MetaData(), *columns)
    with database.engine.begin() as connection:
        table.create(connection)
        connection.execute(table.insert().values([(row, 1, 2) for row in range(9)]))
    poll = database.poller({"time": 'order "day"', "needed": ("100% x",)}, table=table.name)
    assert poll() == 9
    assert poll.is_idle()


def test_nothing_can_be_written(database):
    database.add(range(3))
    writes = ["DELETE FROM facts RETURNING *", "SELECT * FROM facts) a; DELETE FROM facts; --"]
    if database.kind != "sqlite":
        body = {
            "postgresql": "LANGUAGE sql AS 'DELETE FROM facts; SELECT 1'",
            "mariadb": "BEGIN DELETE FROM facts; RETURN 1; END",
        }
        database.run(f"CREATE FUNCTION wipe() RETURNS INT {body[database.kind]}")
        with pytest.raises(SourceError, match=r"(?i)read.only"):
            database.poller(query="SELECT 1 AS date, wipe() AS y, 1 AS x")()
    for query in writes:
        with pytest.raises(SourceError):
            database.poller(query=query)()
    assert database.run("SELECT count(*) FROM facts") == 3


def test_a_slow_query_is_cut_off(database):
    query = {
        "sqlite": "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) "
        "SELECT 1 AS date, max(i) AS y, 1 AS x FROM n",
        "postgresql": "SELECT 1 AS date, 1 AS y, 1 AS x FROM pg_sleep(30)",
        "mariadb": "SELECT 1 AS date, SLEEP(30) AS y, 1 AS x",
    }[database.kind]
    with pytest.raises(SourceError, match=r"longer than 0\.3 s.*`timeout`"):
        database.poller(query=query, timeout="300ms")()


def test_missing_tables_and_columns_are_named(database):
    with pytest.raises(SourceError, match=r"fact.*Check `table`"):
        database.poller(table="fact")()
    with pytest.raises(SourceError, match=r"no column 'dat'\. Did you mean 'date'"):
        database.poller({"time": "dat"})()
    with pytest.raises(SourceError, match="no column 'z'"):
        database.poller({"needed": ("z",)})()


def test_a_driver_that_hangs_is_left_behind_only_once(tmp_path, monkeypatch):
    release, calls = threading.Event(), []
    monkeypatch.setattr(deadlines, "GRACE_SECONDS", 0)
    monkeypatch.setattr(databases, "_read", lambda *_: calls.append(1) or release.wait(30))
    poll = Poller(source(tmp_path, sql="sqlite:///a.db", table="t", timeout="50ms"))
    for _ in range(2):
        with pytest.raises(SourceError, match="longer than"):
            poll()
    release.set()
    assert len(calls) == 1


def test_a_sqlite_file_beside_a_configuration_in_any_folder(tmp_path):
    folder = tmp_path / "why? 100%41"
    folder.mkdir()
    with closing(sqlite3.connect(folder / "a.db")) as connection:
        connection.execute("CREATE VIEW facts AS SELECT 1 AS date, 2 AS y, 3 AS x")
    assert Poller(source(folder, sql="sqlite:///a.db", table="main.facts"))() == 1


def test_a_missing_sqlite_file_is_not_created(tmp_path):
    with pytest.raises(SourceError, match="unable to open"):
        Poller(source(tmp_path, sql="sqlite:///gone.db", table="t"))()
    assert not list(tmp_path.iterdir())


def test_a_missing_driver_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymysql", None)
    with pytest.raises(SourceError, match="`mysql` extra") as refusal:
        Poller(source(sql="mysql://ann:s3cret-word@db.invalid/sales", table="t"))()
    assert "s3cret" not in str(refusal.value)
    with pytest.raises(SourceError, match="No driver"):
        Poller(source(sql="unheard://db.invalid/sales", table="t"))()


def test_text_and_comments_hold_no_parameters(database):
    database.add(range(10))
    own = {
        "sqlite": "1 AS [it's :a]",
        "postgresql": r"$q$ it's :a $q$ AS a, E'it\'s :a' AS b, (ARRAY[1, 2])[:2] AS c",
        "mariadb": r"'it\'s :a' AS `b :b` # it's :c" + "\n",
    }[database.kind]
    query = f"""SELECT facts.*, '{{"a":1}} :b' AS note, ' \\:c' AS old, {own} /* it's :d */
        FROM facts -- it's :e
        WHERE date >= :low AND 'a' = 'a'; -- :f"""
    poll = database.poller(query=query, params={"low": 7})
    assert poll() == 3
    columns = poll.batches[0].rows.columns
    assert (columns["note"][0], columns["old"][0]) == ('{"a":1} :b', ":c")


@pytest.mark.parametrize(
    "text", ["it's", r"a\' OR 1=1 --", "100% %s %(a)s :a", "__[POSTCOMPILE_a]"]
)
def test_a_text_parameter_arrives_as_it_is(database, text):
    poll = database.poller(query="SELECT 1 AS date, 1 AS y, 1 AS x, :a AS a", params={"a": text})
    poll()
    assert poll.batches[0].rows.columns["a"][0] == text
