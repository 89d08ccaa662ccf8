"""The real process: on schedule, killed, doubled, and cut off from its store."""

import re
import signal
import time
from contextlib import contextmanager

import httpx
import pytest
import sqlalchemy as sa

from betawatch.storage import audits
from tests import services
from tests.monitor.running.kills import survive_kills
from tests.monitor.running.rig import Rig, wait_for


def feed_slowly(rig, rows):
    for _ in range(rows // 20):
        rig.append(20)
        time.sleep(0.1)


def health(rig):
    address = re.search(r"dashboard is at (\S+)", rig.log())[1]
    return httpx.get(f"{address}healthz", timeout=30, trust_env=False).status_code


def test_it_polls_and_audits_on_schedule_reloads_and_stops_cleanly(tmp_path):
    with Rig(tmp_path, top="reports = 'reports'\nlog_format = 'json'") as rig:
        process = rig.launch("run")
        wait_for(rig.caught_up)
        process.send_signal(signal.SIGHUP)
        wait_for(lambda: "settings that are in force" in rig.log())
        settings = rig.config.read_text()
        rig.config.write_text(settings.replace("port = 0", "port = 1"))
        wait_for(lambda: "`port` cannot change" in rig.log())
        edited = "[tokens.a]\nsecret = 's3cret'\nrole = 'read'\n[defaults]\nowner = 'risk'"
        rig.config.write_text(settings.replace("[defaults]", edited))
        rig.append(30)
        wait_for(rig.caught_up)
        wait_for(lambda: rig.actions().count("reconfigured") == 2)
        rig.config.write_text(settings)
        wait_for(lambda: "no token left" in rig.log())

        def audited_twice_more():
            latest = rig.query(audits.latest, rig.monitor("solo").id, 2)
            return [record.result["n"] for record in latest] == [rig.written] * 2

        wait_for(audited_twice_more)
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0
        assert '"message":"Stopped."' in rig.log()
        assert len(list((tmp_path / "reports").rglob("solo*.html"))) >= 3


def test_kills_lose_and_double_nothing(tmp_path, database_url):
    assert survive_kills(tmp_path, database_url, kills=5, seed=1).alerts > 0


def test_two_processes_double_nothing(tmp_path, database_url):
    with Rig(tmp_path, database_url) as rig:
        rig.launch("run"), rig.launch("run")
        wait_for(lambda: rig.log().count("Watching") == 2 and rig.caught_up())
        feed_slowly(rig, 500)
        wait_for(rig.caught_up)
        wait_for(rig.delivered)
        assert rig.check_against_undisturbed() == 0
        assert "ERROR" not in rig.log()


@contextmanager
def refusing_connections(url):
    name = sa.make_url(url).database
    engine = sa.create_engine(
        services.POSTGRES, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool
    )
    with engine.connect() as admin:
        admin.exec_driver_sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        admin.exec_driver_sql(
            f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}'"
        )
        yield
        admin.exec_driver_sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")


def test_it_rides_out_a_database_outage(tmp_path):
    with services.scratch_database(services.POSTGRES) as url, Rig(tmp_path, url) as rig:
        rig.launch("run")
        wait_for(rig.caught_up)
        with refusing_connections(url):
            feed_slowly(rig, 300)
            assert health(rig) == 503
        wait_for(rig.caught_up)
        wait_for(rig.delivered)
        assert health(rig) == 200
        rig.check_against_undisturbed()
        assert "will be tried again" in rig.log()
        assert "Traceback" not in rig.log()


def test_it_rides_out_a_disk_that_takes_no_more(tmp_path):
    resource = pytest.importorskip("resource")
    if not hasattr(resource, "prlimit"):
        services.unavailable("limiting another process's files needs Linux")
    with Rig(tmp_path) as rig:
        process = rig.launch("run")
        wait_for(rig.caught_up)
        unlimited = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, unlimited[1]))
        feed_slowly(rig, 300)
        assert not rig.caught_up()
        wait_for(lambda: health(rig) == 503)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, unlimited)
        wait_for(rig.caught_up)
        wait_for(rig.delivered)
        rig.check_against_undisturbed()
