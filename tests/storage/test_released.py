"""A store written by each released schema opens whole, and the service carries on from it.

Run this module to add the dump of the current schema. Never edit or replace an earlier one.
"""

import re
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest
import sqlalchemy as sa

from betawatch.core import OnlineDetector
from betawatch.monitor.alerts import actions
from betawatch.monitor.cli.alerts import listed
from betawatch.monitor.cli.service import statuses
from betawatch.monitor.config.loading import build_config
from betawatch.monitor.running.checks import run_checks
from betawatch.monitor.store.service import Service
from betawatch.monitor.views import evidence
from betawatch.monitor.views.reports.report import monitor_report
from betawatch.storage import migrations, outbox
from betawatch.storage.database import Database
from tests import services
from tests.monitor.bench import PUSHED, Bench, day

RELEASED = Path(__file__).with_name("released")
CHANNELS = {"channels": {"ops": {"webhook": "http://127.0.0.1/never-sent"}}}


def rows(start, stop):
    """The level jumps at row 100. Plain arithmetic, so that no library's version changes them."""
    return [
        {"date": day(i), "x": i * 7 % 11, "y": i * 7 % 11 + i**3 * 37 % 101 / 50 + 9 * (i >= 100)}
        for i in range(start, stop)
    ]


def restore(dump, url):
    engine = sa.create_engine(url, poolclass=sa.NullPool)
    with closing(engine.raw_connection()) as connection:
        driver = connection.driver_connection
        getattr(driver, "executescript", driver.execute)(dump.read_text("utf-8"))
        driver.commit()


@pytest.mark.parametrize("revision", migrations.REVISIONS)
def test_a_released_store_opens_and_carries_on(tmp_path, database_url, revision):
    folder = RELEASED if database_url.startswith("sqlite") else RELEASED / "postgresql"
    restore(folder / f"{revision}.sql", database_url)
    with Bench(tmp_path, database_url) as bench:
        status = bench.start(CHANNELS, notify="ops").status()
        counts = status["observations"], status["revised"], status["set_aside"]
        assert (status["state"], counts) == ("unstable", (130, 1, 1))
        (alert,) = bench.alerts()
        assert (alert["state"], alert["break_time"]) == ("acknowledged", day(100))
        assert [sent.state for sent in bench.query(outbox.of_alert, 1)] == ["pending"]
        assert not any("hash" in line for line in evidence.verify(bench.service, 1).differences)
        assert "intercept moved" in monitor_report(bench.service, "m")

        assert bench.push(rows(120, 150), audits="all")["repeated"] == 10
        assert (bench.status()["regime_rows"], len(bench.alerts())) == (149, 1)
        assert [sent.state for sent in bench.query(outbox.of_alert, 1)] == ["pending"]
        bench.feed(rows(150, 400), 50, audits="all")
        assert (bench.status()["state"], len(bench.alerts())) == ("unstable", 1)
        assert bench.status()["set_aside"] == 1
        bench.push([row | {"y": row["y"] - 9} for row in rows(400, 430)])
        assert [alert["resolution"] for alert in bench.alerts()] == ["recovered"]


def test_a_released_detector_still_opens():
    with closing(sqlite3.connect(":memory:")) as store:
        store.executescript((RELEASED / "0001.sql").read_text("utf-8"))
        (saved,) = store.execute("SELECT detector FROM watches").fetchone()
    assert OnlineDetector.from_bytes(saved).n == 129


@pytest.mark.parametrize("revision", [None, *migrations.REVISIONS[:-1]])
def test_reading_neither_makes_nor_upgrades_a_store(tmp_path, database_url, revision):
    folder = RELEASED if database_url.startswith("sqlite") else RELEASED / "postgresql"
    if revision:
        restore(folder / f"{revision}.sql", database_url)
    config = build_config({"database": database_url, "monitors": {"m": PUSHED}}, tmp_path)

    def shown(service):
        with closing(service.database):
            return statuses(service, datetime(2030, 1, 1, tzinfo=UTC)), listed(service, None)

    seen = shown(Service.open_to_read(config))
    if revision:
        assert "will be upgraded" in next(run_checks(config))[2]
    with closing(Database(database_url, upgrade=False)) as store:
        assert store.found_revision == revision
    assert seen == shown(Service.open(config))
    assert (seen[0][0]["observations"], len(seen[1])) == ((130, 1) if revision else (0, 0))


def test_the_current_schema_has_its_dump():
    assert (RELEASED / f"{migrations.REVISIONS[-1]}.sql").exists()


def write_store(folder, url=None):
    with Bench(folder, url) as writer:
        writer.start(CHANNELS, notify="ops").push(rows(0, 90))
        writer.push([*rows(90, 130), {"date": day(5), "y": "broken"}])
        actions.acknowledge(writer.service, 1, writer.act("seen"))


if __name__ == "__main__":
    name = f"{migrations.REVISIONS[-1]}.sql"
    with tempfile.TemporaryDirectory() as scratch, (RELEASED / name).open("x") as file:
        write_store(Path(scratch))
        with closing(sqlite3.connect(Path(scratch, "store.db"))) as store:
            file.write("\n".join(store.iterdump()) + "\n")
    with (
        tempfile.TemporaryDirectory() as scratch,
        services.scratch_database(services.POSTGRES) as url,
    ):
        write_store(Path(scratch), url)
        options = ["--inserts", "--no-owner", "--no-privileges", url.replace("+psycopg", "")]
        dump = subprocess.check_output(["pg_dump", *options], text=True)
        plain = re.sub(r"(?m)^(--|\\|SET |SELECT pg_catalog.set_config|$).*\n", "", dump)
        (RELEASED / "postgresql" / name).write_text(plain)
