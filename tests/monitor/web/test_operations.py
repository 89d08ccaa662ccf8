import subprocess
import threading
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree

import pytest
import sqlalchemy as sa
from prometheus_client.parser import text_string_to_metric_families

from betawatch.monitor.alerts import actions
from betawatch.monitor.web import health
from betawatch.storage.database import Database
from tests import services
from tests.monitor.alerts.channels import rig
from tests.monitor.alerts.channels.rig import HOSTILE
from tests.monitor.bench import stream, write_csv

ATOM = {"": "http://www.w3.org/2005/Atom"}


def samples(response):
    """Keyed by the name and then the labels' values, in the order of the labels' names."""
    return {
        (sample.name.removeprefix("betawatch_"), *dict(sorted(sample.labels.items())).values()): (
            sample.value
        )
        for family in text_string_to_metric_families(response.text)
        for sample in family.samples
    }


def failing_with(error):
    def fail(*_):
        raise error

    return fail


def test_health_follows_the_scheduler(any_bench, connect):
    alive = [True]
    client = connect(any_bench.start(), alive=lambda: alive[0])
    assert client.get("/healthz").json() == {"status": "ok", "scheduler": True, "database": True}
    alive[0] = False
    assert (client.get("/healthz").status_code, client.head("/healthz").status_code) == (503, 503)
    assert samples(client.get("/metrics"))["up", "scheduler"] == 0


def test_a_failed_database_gives_503_without_its_details(bench, connect, monkeypatch):
    client = connect(rig.start(bench, {}))
    outage = failing_with(sa.exc.OperationalError("SELECT", None, OSError("db.internal is down")))
    with monkeypatch.context() as patched:
        patched.setattr(Database, "read", outage)
        for path in ("/healthz", "/api/v1/monitors", "/api/v1/journal.csv", "/feed.atom", "/"):
            response = client.get(path)
            assert (response.status_code, "db.internal" in response.text) == (503, False)
        assert client.post("/api/v1/monitors/m/observations", json=stream(1)).status_code == 503
        assert samples(client.get("/metrics")) == {("up", "scheduler"): 1, ("up", "database"): 0}
    assert client.get("/healthz").status_code == 200


def test_health_does_not_wait_for_a_database_that_hangs(bench, connect, monkeypatch):
    client, release, read = connect(bench.start()), threading.Event(), Database.read
    monkeypatch.setattr(health, "PROBE_SECONDS", 0.05)
    monkeypatch.setattr(Database, "read", lambda self: (release.wait(10), read(self))[1])
    answers = [client.get("/healthz").json()["database"] for _ in range(3)]
    release.set()
    assert answers == [False] * 3


def test_a_fault_shows_no_trace(bench, connect, monkeypatch, caplog):
    client = connect(bench.start())
    monkeypatch.setattr(Database, "read", failing_with(KeyError("inner workings")))
    response = client.get("/api/v1/alerts")
    assert (response.status_code, "inner workings" in response.text) == (500, False)
    assert "inner workings" in caplog.text


@pytest.fixture
def troubled(any_bench):
    """A broken model, with one message failed and one pending for an hour."""
    any_bench.now = datetime.now(UTC) - timedelta(hours=1)
    with rig.receiving() as receiver:
        channels = {"gone": {"webhook": receiver.url}, "slow": {"webhook": receiver.url}}
        rig.start(any_bench, channels, HOSTILE)
        any_bench.feed(stream(400, slopes={300: 9}), 200, HOSTILE)
        receiver.usually = rig.answer(410)
        rig.delivery.deliver_due(any_bench.service, "gone", lambda: any_bench.now)
    return any_bench


def test_metrics_tell_the_state_of_the_store_and_promtool_accepts_them(troubled, connect):
    client = connect(troubled)
    response = client.get("/metrics")
    found, status = samples(response), troubled.status(HOSTILE)
    assert found["monitor_state", HOSTILE, "unstable"] == found["monitors", "unstable"] == 1
    for name in ("statistic", "threshold", "p_value", "observations"):
        assert found[name, HOSTILE] == status[name]
    assert found["alerts", "instability", "critical", "open"] == 1
    assert found["deliveries", "gone", "failed"] == found["deliveries", "slow", "pending"] == 1
    assert found["deliveries", "slow", "failed"] == 0
    assert found["last_poll_timestamp_seconds", HOSTILE] == troubled.now.timestamp()
    assert 3600 <= found["lag_seconds", HOSTILE] < 3900
    assert 3600 <= found["delivery_oldest_pending_seconds", "slow"] < 3900
    actions.silence(troubled.service, HOSTILE, timedelta(days=1), troubled.act())
    assert samples(client.get("/metrics"))["delivery_oldest_pending_seconds", "slow"] == 0

    command = [services.program("promtool"), "check", "metrics"]
    checked = subprocess.run(command, input=response.content, capture_output=True)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, b"")


def test_a_poll_that_nobody_made_shows_as_overdue(bench, connect):
    write_csv(bench.folder / "rows.csv", stream(5))
    client = connect(bench.start(source={"file": "rows.csv"}, poll="1m"))
    assert samples(client.get("/metrics"))[("poll_overdue_seconds",)] == 0
    bench.now = datetime.now(UTC) - timedelta(hours=1)
    bench.cycle()
    assert 3540 <= samples(client.get("/metrics"))[("poll_overdue_seconds",)] < 3900


def test_the_feed_is_atom_with_lasting_ids_and_text_that_stays_text(bench, connect):
    client = connect(rig.start(bench, {}, HOSTILE))

    def entries():
        return ElementTree.fromstring(client.get("/feed.atom").content).findall("entry", ATOM)

    assert entries() == []
    rig.fire(bench, HOSTILE)
    (opened,) = entries()
    rig.resolve(bench, comment="]]><script>\x01\ufffe")
    resolved, again = entries()
    ids = [entry.findtext("id", None, ATOM) for entry in (opened, again, resolved)]
    assert ids[0] == ids[1] != ids[2]
    (alert,) = bench.alerts()
    assert opened.findtext("title", None, ATOM) == alert["summary"]
    assert opened.find("link", ATOM).get("href") == alert["link"]
    assert resolved.findtext("content", None, ATOM) == "Alert 1 resolved by tester. ]]><script>"
