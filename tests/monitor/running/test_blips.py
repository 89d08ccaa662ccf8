"""`failing_after`, in the service and in a single run."""

from dataclasses import replace

import pytest

from betawatch.monitor.running import jobs, scheduler
from betawatch.monitor.running.jobs import Jobs
from betawatch.monitor.running.keeper import Keeper
from tests.monitor.bench import stream, write_csv


@pytest.fixture
def gone(bench, monkeypatch):
    """Starts a monitor whose file has been read, and has then vanished."""
    monkeypatch.setattr(jobs, "utc_now", lambda: bench.now)

    def start(**settings):
        write_csv(bench.folder / "rows.csv", stream(5))
        running = Jobs(bench.start(source={"file": "rows.csv"}, **settings).service)
        running.poll("m")
        (bench.folder / "rows.csv").unlink()
        return running

    return start


@pytest.mark.parametrize(("settings", "seconds"), [({}, 30), ({"failing_after": "5m"}, 300)])
def test_a_failure_shows_at_once_and_pages_only_if_it_lasts(bench, gone, settings, seconds):
    running, path = gone(**settings), bench.folder / "rows.csv"
    for _ in range(2):  # each blip has its own time
        running.poll("m")
        bench.wait(seconds=seconds - 1)
        running.poll("m")
        assert (bench.status()["state"], len(bench.status()["problems"])) == ("failing", 1)
        write_csv(path, stream(5))
        running.poll("m")
        path.unlink()
    assert bench.alerts() == []
    for _ in range(3):
        running.poll("m")
        bench.wait(seconds=seconds)
    assert [alert["state"] for alert in bench.alerts()] == ["open"]


def test_zero_pages_at_once(bench, gone):
    gone(failing_after="0s").poll("m")
    assert len(bench.alerts()) == 1


def test_a_daily_poll_is_tried_again_when_the_time_is_up(bench, gone, monkeypatch):
    gone(poll="1d").poll("m")
    monkeypatch.setattr(scheduler, "utc_now", lambda: bench.now)
    running, asked = scheduler.Scheduler(Keeper(replace(bench.service))), []
    running._requests["poll"] = asked.append
    for expected in ([], ["m"]):
        bench.wait(seconds=20)
        running._catch_up()
        assert asked == expected


@pytest.mark.parametrize(
    ("settings", "returns", "healthy", "alerts"),
    [({}, True, True, 0), ({}, False, False, 1), ({"failing_after": "1h"}, False, False, 0)],
)
def test_a_single_run_tries_twice(bench, gone, monkeypatch, settings, returns, healthy, alerts):
    def sleep(seconds):
        bench.wait(seconds=seconds)
        if returns:
            write_csv(bench.folder / "rows.csv", stream(6))

    running = gone(**settings)
    monkeypatch.setattr(jobs.time, "sleep", sleep)
    assert (running.once(), len(bench.alerts())) == (healthy, alerts)
    assert bench.status()["observations"] == 5 + returns
