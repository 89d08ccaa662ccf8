import threading
from concurrent.futures import wait

from betawatch.monitor.pipeline import auditing
from betawatch.monitor.running.crew import Crew
from betawatch.monitor.running.jobs import Jobs
from betawatch.monitor.running.lanes import Lane, finish
from betawatch.storage import monitors
from tests.monitor.bench import PUSHED, stream, write_csv


def test_a_lane_takes_a_name_once_at_a_time():
    release, ran = threading.Event(), []
    lane = Lane(lambda name: release.wait(30) and ran.append(name), threads=2)
    requests = [lane.request(name) for name in "aabab"]
    release.set()
    wait(requests)
    lane.request("a").result()
    assert finish([lane], 30)
    lane.request("late").result()
    assert sorted(ran) == ["a", "a", "b"]


def test_a_server_that_hangs_holds_up_no_other_monitors_polls_or_audits(bench, monkeypatch):
    release, audited = threading.Event(), threading.Event()
    monkeypatch.setattr(Jobs, "poll", lambda _, name: name == "m" or release.wait(60))
    monkeypatch.setattr(Jobs, "audit", lambda _, name: name == "m" and audited.set())
    hung = {f"h{i}": PUSHED | {"source": {"url": f"http://127.0.0.1/{i}"}} for i in range(40)}
    crew = Crew(bench.start({"monitors": hung | {"m": PUSHED}}).service)
    for name in [*hung, "m"]:
        crew.request_audit(name)
    assert audited.wait(20)
    release.set()
    assert finish(crew.lanes, 30)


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
