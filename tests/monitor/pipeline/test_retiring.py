"""A monitor that leaves the configuration."""

import pytest
from fastapi.testclient import TestClient

from betawatch.monitor.registry.retiring import retire
from betawatch.monitor.registry.settings import retire_removed
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.web.app import create_app
from betawatch.storage import audits, observations, outbox
from tests.monitor.bench import PUSHED, stream

CHANNELS = {"channels": {"ops": {"webhook": "http://127.0.0.1:9/"}}}
WITHOUT = CHANNELS | {"monitors": {"other": PUSHED}}


def broken(bench, **settings):
    rows = stream(230, levels={200: 9}, shop="a")
    bench.start(CHANNELS, notify="ops", **settings).push(rows[:200])
    bench.push(rows[200:])
    return rows


@pytest.mark.parametrize("group_by", [None, "shop"])
def test_its_alerts_close_and_its_pages_stay(bench, group_by):
    broken(bench, group_by=group_by)
    for _ in range(2):
        retire_removed(bench.start(WITHOUT).service, 0)
    assert bench.actions().count("retired") == 1
    assert [alert["resolution_note"] for alert in bench.alerts()] == ["The monitor was retired."]
    assert bench.query(outbox.latest)[0].event == "resolved"
    app = create_app(lambda: bench.service, token=None, scheduler_alive=lambda: True)
    client = TestClient(app, base_url="http://127.0.0.1")
    name = "m:a" if group_by else "m"
    for page in ("m", name):
        assert "no longer watched" in client.get(f"/monitors/{page}").text
        assert client.get(f"/reports/{page}").status_code == 200
    assert client.get(f"/api/v1/audits?monitor={name}").json()
    bench.start(group_by=group_by).cycle()
    assert bench.actions().count("reinstated") == 1
    assert bench.status(name)["observations"] == 230


def test_erasing_leaves_only_the_journal_and_the_alerts(any_bench):
    rows, bench = broken(any_bench), any_bench
    with pytest.raises(UserError, match="still in the configuration"):
        retire(bench.service, "m", bench.act(), erase=True)
    assert retire(bench.start(WITHOUT).service, "m", bench.act(), erase=True) == 230
    assert bench.query(observations.times, "m") == []
    assert bench.query(audits.count, bench.monitor().id) == 0
    assert bench.actions()[-3:] == ["retired", "resolved", "erased"]
    assert bench.start(key="shop").push(rows[:200])["added"] == 200
    bench.push(rows[200:])
    assert [alert["state"] for alert in bench.alerts()] == ["resolved", "open"]


def test_an_incident_is_closed_by_one_message(bench):
    grouping = {"channels": {"ops": CHANNELS["channels"]["ops"] | {"group": True}}}
    shops = [stream(230, seed, levels={200: 9}, shop=seed) for seed in range(3)]
    bench.start(grouping, notify="ops", group_by="shop")
    for part in (slice(200), slice(200, None)):
        bench.push([row for rows in shops for row in rows[part]])
    with bench.service.database.write() as connection:
        for message in outbox.latest(connection, "pending"):
            outbox.update(connection, message, state="sent", attempts=1)
    retire_removed(bench.start(WITHOUT | grouping).service, 0)
    assert [alert["state"] for alert in bench.alerts()] == ["resolved"] * 3
    (message,) = bench.query(outbox.latest, "pending")
    assert (message.event, message.incident) == ("resolved", bench.alerts()[0]["incident"])
