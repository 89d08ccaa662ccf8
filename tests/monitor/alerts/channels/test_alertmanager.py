import json
import subprocess
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import httpx

from betawatch.monitor.alerts import actions
from betawatch.monitor.alerts.delivery import send_test
from tests import services
from tests.monitor.alerts.channels import rig
from tests.monitor.alerts.channels.rig import HOSTILE, answer, deliver, eventually, fire, resolve


@contextmanager
def alertmanager(folder, port, hook):
    """A real one with nothing in its memory. Yields a function that lists its alerts."""
    route = {"receiver": "hook", "group_wait": "0s", "group_interval": "1s"}
    route["routes"] = [{"receiver": "pager", "matchers": ["severity=critical"]}]
    receivers = [{"name": name, "webhook_configs": [{"url": hook}]} for name in ("hook", "pager")]
    (folder / "am.yml").write_text(json.dumps({"route": route, "receivers": receivers}))
    command = [
        services.program("prometheus-alertmanager", "alertmanager"),
        f"--config.file={folder / 'am.yml'}",
        f"--storage.path={folder / 'am'}",
        f"--web.listen-address=127.0.0.1:{port}",
        "--cluster.listen-address=",
    ]

    def listed():
        try:
            return httpx.get(f"http://127.0.0.1:{port}/api/v2/alerts").raise_for_status().json()
        except httpx.HTTPError:
            return None

    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            eventually(lambda: listed() == [])
            yield listed
        finally:
            process.kill()


def test_an_alert_fires_survives_edits_and_resolves_in_a_real_one(bench, receiver, tmp_path):
    port = services.free_port()
    channels = {"am": {"alertmanager": f"http://127.0.0.1:{port}/"}}
    labels = {"cost-centre": "a", "cost_centre": "b", "1st": HOSTILE, "severity": "c", "é": "d"}
    rig.start(bench, channels, HOSTILE, labels=labels, owner="risk")
    with alertmanager(tmp_path, port, receiver.url) as listed:
        fire(bench, HOSTILE)
        assert deliver(bench) == 0
        (first,) = listed()
        eventually(lambda: receiver.received)
    assert first["labels"] == {
        "alertname": "BetawatchInstability",
        "alert_uid": bench.alerts()[0]["uid"],
        "monitor": HOSTILE,
        "kind": "instability",
        "severity": "warning",
        "owner": "risk",
        "cost_centre": "a",
        "cost_centre_2": "b",
        "label_1st": HOSTILE,
        "severity_2": "c",
        "label__": "d",
    }

    rig.start(bench, channels, HOSTILE, labels={"team": "new"})
    rig.revise(bench, "warning")
    receiver.received.clear()
    with alertmanager(tmp_path / "am", port, receiver.url) as listed:
        assert deliver(bench) == 0
        (again,) = listed()
        assert again["labels"] == first["labels"]
        assert again["annotations"]["summary"].endswith("it grew")
        eventually(lambda: receiver.received)
        bench.now = datetime.now(UTC)
        resolve(bench)
        assert deliver(bench) == 0
        assert listed() == []
        eventually(lambda: receiver.received[-1].json["status"] == "resolved")

        send_test(bench.service, "am")
        (test,) = listed()
        assert datetime.fromisoformat(test["endsAt"]) <= datetime.now(UTC) + timedelta(minutes=1)


def test_open_alerts_are_repeated_together_until_they_resolve(any_bench, receiver):
    bench = rig.start(any_bench, {"am": {"alertmanager": f"{receiver.url}/api/v2/alerts"}})
    fire(bench)
    fire(bench, episode=1)

    def posted_after(seconds):
        receiver.received.clear()
        bench.wait(seconds=seconds)
        deliver(bench)
        return [len(request.json) for request in receiver.received]

    assert [posted_after(seconds) for seconds in (0, 29, 1, 1)] == [[1, 1], [], [2], []]
    receiver.script = [answer(503)]
    assert [posted_after(30), posted_after(30)] == [[2], [2]]
    assert receiver.received[0].path == "/api/v2/alerts"
    resolve(bench, 1)
    resolve(bench, 2)
    assert [posted_after(seconds) for seconds in (30, 30, 840, 30)] == [[1, 1], [2], [2], []]


def test_a_reminder_that_crosses_a_resolution_is_taken_back(bench, receiver):
    fire(rig.start(bench, {"am": {"alertmanager": receiver.url}}))
    deliver(bench)
    bench.wait(seconds=30)
    receiver.meanwhile = lambda _: resolve(bench)
    deliver(bench)
    ended = [request.json[0]["endsAt"] == bench.now.isoformat() for request in receiver.received]
    assert ended == [False, False, True, True]


def test_a_real_one_routes_a_rise_and_ends_it_though_our_clock_is_ahead(bench, receiver, tmp_path):
    port = services.free_port()
    channels = {"am": {"alertmanager": f"http://127.0.0.1:{port}"}}
    bench.now -= timedelta(minutes=1)
    fire(rig.start(bench, channels))
    with alertmanager(tmp_path, port, receiver.url) as listed:
        deliver(bench)
        bench.wait(seconds=1)
        rig.revise(bench, "critical")
        for _ in ("the message", "its reminder"):
            deliver(bench)
            assert [alert["labels"]["severity"] for alert in listed()] == ["critical"]
            bench.wait(seconds=30)
        eventually(lambda: "pager" in [request.json["receiver"] for request in receiver.received])

        bench.now = datetime.now(UTC) + timedelta(seconds=0.5)
        resolve(bench)
        deliver(bench)
        time.sleep(0.5)
        rig.start(bench, channels)  # the next `run --once`
        bench.wait(minutes=40)
        deliver(bench)
        assert listed() == []


def test_an_alert_is_kept_alive_while_a_silence_holds_back_its_rise(bench, receiver):
    fire(rig.start(bench, {"am": {"alertmanager": receiver.url}}))
    deliver(bench)
    actions.silence(bench.service, "m", timedelta(days=1), bench.act())
    rig.revise(bench, "critical")
    bench.wait(seconds=30)
    deliver(bench)
    assert [each.json[0]["labels"]["severity"] for each in receiver.received] == ["warning"] * 2
