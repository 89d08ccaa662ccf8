"""A store written by each released schema opens whole, and the service carries on from it.

Run this module to add the dump of the current schema. Never edit or replace an earlier one.
"""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from betawatch.core import OnlineDetector
from betawatch.monitor import evidence
from betawatch.monitor.alerts import actions
from betawatch.monitor.reports.report import monitor_report
from betawatch.storage import migrations, outbox
from tests.monitor.bench import Bench, day

RELEASED = Path(__file__).with_name("released")
CHANNELS = {"channels": {"ops": {"webhook": "http://127.0.0.1/never-sent"}}}


def rows(start, stop):
    """The level jumps at row 100. Plain arithmetic, so that no library's version changes them."""
    return [
        {"date": day(i), "x": i * 7 % 11, "y": i * 7 % 11 + i**3 * 37 % 101 / 50 + 9 * (i >= 100)}
        for i in range(start, stop)
    ]


@pytest.mark.parametrize("dump", sorted(RELEASED.glob("*.sql")), ids=lambda path: path.stem)
def test_a_released_store_opens_and_carries_on(tmp_path, dump):
    with closing(sqlite3.connect(tmp_path / "store.db")) as connection:
        connection.executescript(dump.read_text("utf-8"))
    with Bench(tmp_path) as bench:
        status = bench.start(CHANNELS, notify="ops").status()
        counts = status["observations"], status["revised"], status["set_aside"]
        assert (status["state"], counts) == ("unstable", (130, 1, 1))
        (alert,) = bench.alerts()
        assert (alert["state"], alert["break_time"]) == ("acknowledged", day(100))
        assert [sent.state for sent in bench.query(outbox.of_alert, 1)] == ["pending"]
        assert OnlineDetector.from_bytes(bench.detector_bytes()).n == 129
        assert not any("hash" in line for line in evidence.verify(bench.service, 1).differences)
        assert "intercept moved" in monitor_report(bench.service, "m")

        assert bench.push(rows(120, 150), audits="all")["repeated"] == 10
        assert (bench.status()["regime_rows"], len(bench.alerts())) == (149, 1)


def test_the_current_schema_has_its_dump():
    assert (RELEASED / f"{migrations.REVISIONS[-1]}.sql").exists()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Bench(Path(folder)) as writer:
        writer.start(CHANNELS, notify="ops").push(rows(0, 90))
        writer.push([*rows(90, 130), {"date": day(5), "y": "broken"}])
        actions.acknowledge(writer.service, 1, writer.act("seen"))
        target = RELEASED / f"{migrations.REVISIONS[-1]}.sql"
        with closing(sqlite3.connect(Path(folder, "store.db"))) as store, target.open("x") as file:
            file.write("\n".join(store.iterdump()) + "\n")
