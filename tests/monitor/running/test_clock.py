"""Schedules and deliveries when the clock jumps, and the exit code of a busy port."""

import socket
import sys
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import apscheduler.schedulers.base
import pytest
from apscheduler.executors.debug import DebugExecutor

from betawatch.monitor.alerts.delivery import deliver_due
from betawatch.monitor.cli import main
from betawatch.monitor.config.loading import build_config
from betawatch.monitor.config.writing import config_text
from betawatch.monitor.running import presence, scheduler, timetable
from betawatch.monitor.running.keeper import Keeper
from betawatch.monitor.running.timetable import Timetable
from betawatch.monitor.store.service import utc_now
from betawatch.storage import outbox
from tests.monitor.alerts.channels import rig
from tests.monitor.bench import PUSHED, stream, write_csv
from tests.monitor.running.rig import wait_for

NOON = datetime(2030, 1, 1, 12, tzinfo=UTC)
HOUR = timedelta(hours=1)


@pytest.fixture
def set_clock(monkeypatch):
    """Sets the time of day, for APScheduler too. It stands still unless `running`."""

    def set_to(moment, running=False):
        ahead = moment - utc_now()

        def now(_=None):
            return utc_now() + ahead if running else moment

        monkeypatch.setattr(apscheduler.schedulers.base, "datetime", SimpleNamespace(now=now))
        for module in (scheduler, timetable):
            monkeypatch.setattr(module, "utc_now", now)

    return set_to


def test_the_timetable_follows_the_clock_and_the_settings(tmp_path, set_clock):
    def configured(**monitors):
        return build_config({"monitors": monitors}, tmp_path)

    def due(second):
        asked.clear()
        set_clock(NOON + timedelta(seconds=second))
        table.follow(config)
        table.clock._process_jobs()  # in place of its thread
        return sorted(asked, reverse=True)

    asked, jobs = [], ("poll", "audit", "prune")
    table = Timetable({job: lambda name, job=job: asked.append((job, name)) for job in jobs})
    table.clock.add_executor(DebugExecutor())
    table.clock._main_loop = lambda: None
    table.clock.start()
    config, poll, audit = configured(m=PUSHED | {"audit": "1h"}), ("poll", "m"), ("audit", "m")
    looks = {0: [poll], 59: [], 60: [poll], 9000: [poll, audit], 5400: [], 5460: [poll]}
    for second, jobs in looks.items():
        assert due(second) == jobs, second
    config = configured(m=PUSHED | {"audit": "1h"}, added=PUSHED | {"poll": "1d", "keep": "1y"})
    assert due(5461) == [("poll", "added")]
    config = configured(added=PUSHED | {"poll": "1d", "keep": "1y"})
    assert due(7200) == [("prune", "added")]


@pytest.mark.parametrize("restarted", [False, True])
def test_a_message_does_not_wait_for_a_clock_that_was_set_back(any_bench, monkeypatch, restarted):
    monkeypatch.setattr(presence, "utc_now", lambda: any_bench.now)
    with rig.receiving() as receiver:
        keeper = Keeper(rig.start(any_bench, {"ops": {"webhook": receiver.url}}).service)
        keeper.beat()
        rig.fire(any_bench)
        any_bench.now -= HOUR
        (Keeper(any_bench.service) if restarted else keeper).beat()
        deliver_due(any_bench.service, "ops", lambda: any_bench.now)
    assert [sent.state for sent in any_bench.query(outbox.latest)] == ["sent"]


def test_the_scheduler_goes_on_when_the_clock_is_set_back(bench, set_clock):
    write_csv(bench.folder / "rows.csv", stream(5))
    running = scheduler.Scheduler(
        Keeper(bench.start(source={"file": "rows.csv"}, poll="50ms").service)
    )
    running.start()
    try:
        wait_for(lambda: bench.monitor() and bench.monitor().observations == 5)
        set_clock(utc_now() - HOUR, running=True)
        for rows in (6, 7):
            write_csv(bench.folder / "rows.csv", stream(7)[rows - 1 : rows], append=True)
            wait_for(lambda rows=rows: bench.monitor().observations == rows, 30)
        assert running.alive()
    finally:
        running.stop(30)


def test_a_busy_port_exits_with_1_so_that_it_is_tried_again(tmp_path, monkeypatch, capsys):
    path = tmp_path / "betawatch.toml"
    path.write_text(config_text({"m": PUSHED | {"source": {"file": "rows.csv"}}}))
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = str(busy.getsockname()[1])
        monkeypatch.setattr(sys, "argv", ["betawatch", "run", f"--config={path}", "--port", port])
        with pytest.raises(SystemExit) as stopped:
            main()
    assert stopped.value.code == 1
    assert f"port {port}: Address already in use" in capsys.readouterr().err
