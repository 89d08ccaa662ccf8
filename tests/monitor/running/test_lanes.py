import threading

from betawatch.monitor.cycle import auditing
from betawatch.monitor.running.jobs import Jobs
from betawatch.monitor.running.lanes import Lane
from betawatch.storage import monitors
from tests.monitor.bench import stream, write_csv


def test_a_lane_takes_a_name_once_at_a_time():
    release, ran = threading.Event(), []
    lane = Lane(lambda name: release.wait(30) and ran.append(name), threads=2)
    for name in "aabab":
        lane.request(name)
    assert not lane.finish(0)
    release.set()
    assert lane.finish(30)
    lane.request("a")
    assert lane.finish(30)
    assert sorted(ran) == ["a", "a", "b"]


def test_a_long_audit_holds_up_no_poll(bench, monkeypatch):
    rows, path = stream(300), bench.folder / "rows.csv"
    write_csv(path, rows[:200])
    jobs = Jobs(bench.start(source={"file": "rows.csv"}).service)
    jobs.poll("m")
    with bench.service.database.write() as connection:
        monitors.update(connection, bench.monitor().id, next_audit_at=0)
    real = auditing.try_audit

    def audit_during_which_rows_arrive(*arguments):
        write_csv(path, rows[200:], append=True)
        jobs.poll("m")
        return real(*arguments)

    monkeypatch.setattr(auditing, "try_audit", audit_during_which_rows_arrive)
    jobs.audit("m")
    assert (bench.status()["regime_rows"], bench.status()["last_audit"]) == (300, 2)
