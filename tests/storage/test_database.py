from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from betawatch.storage import definitions, journal, migrations, monitors, observations, schema
from betawatch.storage.database import Database
from betawatch.storage.errors import StoreError
from tests import services


@pytest.fixture
def database(database_url):
    opened = Database(database_url)
    with opened.write() as connection:
        definitions.create(connection, "m")
        monitors.create(connection, "m", {"m": None}, 0)
    yield opened
    opened.close()


def test_the_migrations_rebuild_the_schema(database):
    with database.read() as connection:
        options = {"version_table": migrations.VERSION_TABLE, "compare_type": True}
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, schema.metadata) == []
        assert migrations.is_current(connection)


def test_several_may_open_a_new_database_at_once(database_url):
    with ThreadPoolExecutor(4) as pool:
        opened = list(pool.map(Database, [database_url] * 4))
    for each in opened:
        with each.read() as connection:
            assert migrations.is_current(connection)
        each.close()


def test_a_newer_schema_is_refused(database, database_url):
    with database.write() as connection:
        connection.execute(sa.text(f"UPDATE {migrations.VERSION_TABLE} SET version_num = '9999'"))
    with pytest.raises(StoreError, match="newer betawatch"):
        Database(database_url)


@pytest.mark.parametrize(
    "address",
    ["nonsense", "postgresql://u:p@ss@127.0.0.1/db", "sqlite://", "mysql://user@127.0.0.1/db"],
)
def test_an_unusable_address_says_what_to_write(address):
    with pytest.raises(StoreError, match=r"Write|Name|Use|%40"):
        Database(address)


def test_the_schema_forbids_a_doubled_row_and_the_transaction_is_undone(database):
    row = (1, 5, "", 1, 0, "{}")
    with pytest.raises(sa.exc.DBAPIError), database.write() as connection:
        monitors.update(connection, 1, observations=2)
        observations.add(connection, [row, row])
    with database.read() as connection:
        assert monitors.get(connection, "m").observations == 0
        assert list(observations.read(connection, 1, 1)) == []


@pytest.mark.parametrize(
    "statement", [sa.delete(schema.journal), sa.update(schema.journal).values(actor="other")]
)
def test_the_journal_is_append_only(database, statement):
    with database.write() as connection:
        journal.record(connection, "m", "configured", journal.Act(0))
    with pytest.raises(sa.exc.DBAPIError, match="append-only"), database.write() as connection:
        connection.execute(statement)


def test_a_watch_is_saved_only_by_who_read_its_latest_version(database):
    with database.write() as connection:
        read = monitors.get(connection, "m")
        assert monitors.update_watch(connection, read, phase="stable")
        assert not monitors.update_watch(connection, read, phase="unstable")
        assert monitors.get(connection, "m").phase == "stable"


def test_another_programs_table_is_named_and_left_alone(database_url):
    engine = sa.create_engine(database_url, poolclass=sa.NullPool)
    with engine.begin() as connection:
        connection.exec_driver_sql("CREATE TABLE alerts (theirs INTEGER)")
    with pytest.raises(StoreError, match=r"another program's table 'alerts'.*of its own"):
        Database(database_url)
    assert sa.inspect(engine).get_table_names() == ["alerts"]


def test_two_processes_share_one_pgbouncer_session_in_a_sql_ascii_database():
    with (
        services.scratch_database(services.POSTGRES, services.SQL_ASCII) as direct,
        services.pgbouncer(direct) as pooled,
    ):
        stores = [Database(pooled), Database(pooled), Database(f"{direct}?prepare_threshold=0")]
        for turn in range(8):  # psycopg would prepare a statement at its sixth use
            for number, store in enumerate(stores):
                with store.write() as connection:
                    name = f"é{turn}.{number}"
                    definitions.create(connection, name)
                    assert definitions.lock(connection, name).name == name
        assert len({store.identity() for store in stores}) == 1
        with stores[2].read() as connection:
            assert connection.scalar(sa.text("SELECT count(*) FROM pg_prepared_statements"))
        for store in stores:
            store.close()
