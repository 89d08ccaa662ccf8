"""The service's own trouble shows on every page, in `status` and in /healthz."""

from datetime import timedelta

import pytest
import sqlalchemy as sa

from betawatch.monitor.alerts import actions
from betawatch.monitor.cli.service import statuses, troubles
from betawatch.monitor.cli.status import show_status
from betawatch.monitor.running.jobs import Jobs
from betawatch.monitor.running.keeper import Keeper
from betawatch.monitor.store.service import utc_now
from betawatch.storage import room
from tests import services
from tests.monitor.alerts.channels import rig
from tests.monitor.bench import Bench, stream, write_csv

PAGES = ("/", "/alerts", "/monitors/m")


def printed(bench, capsys):
    show_status(statuses(bench.service), troubles(bench.service, utc_now()))
    return capsys.readouterr().out


@pytest.mark.parametrize("grouping", [{}, {"group_by": "area"}])
def test_a_monitor_that_is_not_being_read_is_not_plainly_stable(bench, visit, capsys, grouping):
    write_csv(bench.folder / "rows.csv", stream(150, area="north"))
    bench.start(source={"file": "rows.csv"}, **grouping).now = utc_now() - timedelta(hours=3)
    bench.cycle(audits="none")
    visitor, told = visit(bench), "The poll of m is overdue by 3 hours"
    assert all(told in visitor.read(path).text for path in PAGES)
    for path in ("/", "/?state=overdue", "/monitors/m"):
        text = visitor.read(path).text
        assert "Poll overdue" in text
        assert not any(word in text for word in ("Stable", "stable", "healthy", "nothing to do"))
    assert all(part in printed(bench, capsys) for part in (told, "stable (poll overdue)"))

    bench.now = utc_now()
    bench.cycle(audits="none")
    assert "The monitor is stable" in visitor.read("/").text
    assert "overdue" not in printed(bench, capsys) + visitor.read("/monitors/m").text


def test_polls_that_go_on_without_audits_are_told_of(any_bench, visit, capsys):
    bench, rows = any_bench.start(audit="1h"), stream(152)
    bench.now = utc_now() - timedelta(days=3)
    bench.push(rows[:150])
    assert troubles(bench.service, utc_now()) == [], "there is nothing new to audit"
    bench.now = utc_now()
    bench.push(rows[150:], audits="none")
    for text in (printed(bench, capsys), *(visit(bench).read(path).text for path in PAGES)):
        assert "The audit of m is overdue by 3 days" in text
    bench.cycle()
    assert troubles(bench.service, utc_now()) == []


def test_messages_that_do_not_go_out_are_told_of(any_bench, visit, capsys):
    bench = any_bench
    bench.now = utc_now()
    with rig.receiving() as receiver:
        rig.fire(rig.start(bench, {name: {"webhook": receiver.url} for name in ("a", "b", "c")}))
        assert troubles(bench.service, utc_now()) == [], "they are about to go"
        for channel, status in (("a", 503), ("b", 410)):
            receiver.usually = rig.answer(status)
            rig.delivery.deliver_due(bench.service, channel)
    for text in (printed(bench, capsys), *(visit(bench).read(path).text for path in PAGES)):
        assert all(part in text for part in ("1 message to a is waiting", "503", "to b failed"))
    bench.wait(minutes=5)
    assert "to c is waiting, for 5 minutes" in troubles(bench.service, bench.now)[-1]
    assert (bench.status()["messages_waiting"], bench.status()["messages_failed"]) == (2, 1)
    actions.silence(bench.service, "m", timedelta(days=1), bench.act())
    assert (bench.status()["messages_waiting"], bench.status()["messages_failed"]) == (0, 1)


def refuses_and_recovers(bench, visitor, monkeypatch, setting):
    """While each connection has `setting`, the store reads but takes no new rows."""

    def apply(connection):
        connection.exec_driver_sql(setting)

    def push():
        return visitor.post("/api/v1/monitors/m/observations", json=stream(60, note="x" * 999))

    engine = bench.service.database.engine
    bench.push(stream(60, note="x" * 999)[:1])
    sa.event.listen(engine, "begin", apply)
    assert push().status_code == 503
    health = visitor.get("/healthz")
    assert (health.status_code, health.json()["database"]) == (503, False)
    assert "disk may be full" in health.json()["detail"]
    assert "disk may be full" in visitor.read("/").text
    assert 'betawatch_observations{monitor="m"} 1.0' in visitor.get("/metrics").text
    sa.event.remove(engine, "begin", apply)
    engine.dispose()
    assert (push().json()["added"], bench.monitor().observations) == (59, 60)
    monkeypatch.setattr(room, "REFUSAL_SECONDS", 0)
    assert visitor.get("/healthz").status_code == 200


def test_a_full_sqlite_store_shows(bench, visit, monkeypatch):
    refuses_and_recovers(bench, visit(bench.start()), monkeypatch, "PRAGMA max_page_count = 1")


def test_a_postgresql_that_takes_no_writes_shows(tmp_path, visit, monkeypatch):
    with services.scratch_database(services.POSTGRES) as url, Bench(tmp_path, url) as bench:
        refuses_and_recovers(bench, visit(bench.start()), monkeypatch, "SET TRANSACTION READ ONLY")


def test_a_disk_too_full_for_a_workers_rows_shows(tmp_path, visit, monkeypatch):
    full = """
        CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN RAISE disk_full; END $$;
        CREATE TRIGGER no_room BEFORE INSERT ON observations EXECUTE FUNCTION no_room()"""
    write_csv(tmp_path / "rows.csv", stream(60))
    with (
        services.scratch_database(services.POSTGRES) as url,
        Bench(tmp_path, url) as server,
        Bench(tmp_path, url) as worker,
    ):
        visitor = visit(server.start(source={"file": "rows.csv"}))
        keeper = Keeper(worker.start(source={"file": "rows.csv"}).service)
        keeper.beat()
        with server.service.database.write() as connection:
            connection.exec_driver_sql(full)
        Jobs(keeper.service).poll("m")
        keeper.beat()
        assert "disk may be full" in visitor.get("/healthz").json()["detail"]
        assert "disk may be full" in troubles(server.service, utc_now())[-1]
        monkeypatch.setattr(room, "REFUSAL_SECONDS", 0)
        keeper.beat()
        assert visitor.get("/healthz").status_code == 200
