"""Incidents, whole definitions and filters, through the API, the pages and the commands."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from betawatch.core.sequential.trace import Trace
from betawatch.monitor import cli
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import TimeAxis
from betawatch.monitor.web import schemas
from betawatch.monitor.web.pages.heat import heat_map
from betawatch.storage import outbox
from betawatch.storage.alerts import Alert
from tests.monitor.alerts import fleet_rig
from tests.monitor.alerts.channels import rig
from tests.monitor.alerts.fleet_rig import fire
from tests.monitor.bench import PUSHED, day, stream
from tests.monitor.pages.reading import Page

API = "/api/v1"
HOOK = {"webhook": "http://127.0.0.1/never-sent"}


@pytest.fixture
def two_incidents(bench):
    bench.now = utc_now()
    fire(fleet_rig.start(bench, {}), 0, 1)
    fire(bench, 2, shift=5.0)
    return bench


def states(bench):
    return [alert["state"] for alert in bench.alerts()]


def test_the_api_acts_on_an_incident_or_a_definition(two_incidents, connect):
    api = connect(two_incidents)
    listed = api.get(f"{API}/incidents").json()
    assert [schemas.Incident.model_validate(i, extra="forbid").groups for i in listed] == [1, 2]
    assert [a["id"] for a in api.get(f"{API}/alerts?incident=1").json()] == [2, 1]
    assert api.post(f"{API}/incidents/1/ack").json() == {"alerts": [1, 2]}
    assert api.post(f"{API}/definitions/m/ack").json() == {"alerts": [3]}
    assert api.post(f"{API}/incidents/3/resolve").json() == {"alerts": [3]}
    assert [i["id"] for i in api.get(f"{API}/incidents?unresolved=true").json()] == [1]
    assert api.post(f"{API}/definitions/m/resolve").json() == {"alerts": [1, 2]}
    assert api.get(f"{API}/incidents/1").json()["state"] == "resolved"
    for path in ("incidents/2", f"incidents/{10**30}", "definitions/m:s0"):
        assert api.post(f"{API}/{path}/silence", json={"for": "1d"}).status_code == 404


def test_an_incidents_silence_covers_latecomers_and_nothing_else(any_bench, connect):
    bench = any_bench
    bench.now = utc_now()
    fire(fleet_rig.start(bench, {"one": HOOK | {"group": True}, "each": HOOK}), 0)
    api = connect(bench)
    api.post(f"{API}/incidents/1/silence", json={"for": "1d"})
    bench.wait(minutes=1)
    assert fire(bench, 1).details["silenced"]
    fire(bench, 0, episode=1, shift=5.0)

    def next_due():
        return [bench.query(outbox.next_due, c, bench.act().at).alert_id for c in ("one", "each")]

    assert next_due() == [3, 3]
    assert api.post(f"{API}/incidents/1/silence", json={"for": 0}).json()["silenced_until"] is None
    assert next_due() == [1, 1]


def test_a_rebaseline_takes_the_groups_that_broke_and_says_what_it_skips(bench, connect):
    rig.start(bench, {}, group_by="shop", rebaseline="manual")
    shops = [stream(70, n, levels={60: -14 if n else 1}, shop=f"s{n}") for n in range(4)]
    bench.feed([row for rows in zip(*shops, strict=True) for row in rows], 4 * 55)
    fire(bench, 3, episode=9, broke=200, detected=204)
    api = connect(bench)
    page = Page(api.get("/").text)
    assert "in 3 groups around" in page.text and "heat-lower" in page.values("class")
    late = api.post(f"{API}/incidents/1/rebaseline", json={"from": day(99)})
    assert (late.status_code, states(bench)) == (400, ["open"] * 4)
    done = api.post(f"{API}/incidents/1/rebaseline").json()
    assert (done["rebaselined"], list(done["skipped"])) == (["m:s1", "m:s2"], ["m:s3"])
    assert states(bench) == ["resolved", "resolved", "open", "open"]
    assert bench.status("m:s1")["baseline_start"] == day(60)
    api.post(f"{API}/definitions/m/rebaseline", json={"from": day(62)})
    assert {bench.status(f"m:s{n}")["baseline_start"] for n in range(4)} == {day(62)}


def test_the_pages_act_too(two_incidents, connect):
    web = connect(two_incidents)
    target = Page(web.get("/").text).target("acknowledge-all")
    assert web.post(target, data={"back": "/"}).headers["location"] == "/?done=acknowledge-all"
    assert states(two_incidents) == ["acknowledged", "acknowledged", "open"]
    assert web.post("/incidents/1/silence-all", data={"span": "soon"}).status_code == 400
    web.post("/incidents/1/silence-all", data={"span": "1d"})
    page = Page(web.get("/alerts?incident=1").text)
    assert page.target("unsilence-all") and "m:s2" not in page.text
    web.post(Page(web.get("/monitors/m").text).target("resolve-all"))
    assert states(two_incidents) == ["resolved"] * 3


def test_the_commands_act_too(two_incidents, monkeypatch):
    for opener in ("open_service", "open_to_read"):
        monkeypatch.setattr(cli.options, opener, lambda _: two_incidents.service)

    def run(*words):
        return CliRunner().invoke(cli.incidents.app, words, catch_exceptions=False).stdout

    assert run("ack", "1") == "2 alerts acknowledged.\n"
    assert run("silence", "1", "--for", "2d").startswith("Incident 1 is silenced until")
    assert run("resolve", "3") == "1 alert resolved.\n"
    assert [incident["id"] for incident in json.loads(run("list", "--open", "--json"))] == [1]
    assert "2 of 2" in run("list")
    assert run("rebaseline", "--definition", "m", "--from", day(0)).startswith("8 monitors")
    with pytest.raises(UserError, match="either"):
        run("ack")


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("definition=b", "b"),
        ("owner=risk", "ab"),
        ("owner=risk&label=tier%3D1", "a"),
        ("label=tier", "ac"),
        ("label=tier&label=zone%3Deu", "c"),
        ("definition=&owner=&label=", "abc"),
        ("definition=nobody", ""),
    ],
)
def test_filters(bench, connect, query, names):
    monitors = {
        "a": PUSHED | {"owner": "risk", "labels": {"tier": "1"}},
        "b": PUSHED | {"owner": "risk"},
        "c": PUSHED | {"labels": {"tier": "1", "zone": "eu"}},
    }
    web = connect(bench.start({"monitors": monitors}))
    for name in monitors:
        bench.cycle(name)
        rig.fire(bench, name)
    assert [m["name"] for m in web.get(f"{API}/monitors?{query}").json()] == [*names]
    assert [a["monitor"] for a in web.get(f"{API}/alerts?{query}").json()] == [*names][::-1]
    assert Page(web.get(f"/?{query}").text).monitor_links() == [f"/monitors/{n}" for n in names]


def test_an_unknown_parameter_is_named_and_refused_only_on_request(two_incidents, connect):
    api = connect(two_incidents)
    assert "warning" not in api.get(f"{API}/alerts?label=a&limit=1").headers
    answer = api.get(f"{API}/alerts?ownr=risk&%22%0D%0A=1")
    assert len(answer.json()) == 3
    assert "ignored: ownr, %22%0D%0A. This route takes" in answer.headers["warning"]
    refused = api.post(f"{API}/incidents/1/ack?x=1", headers={"prefer": "handling=strict"})
    assert (refused.status_code, states(two_incidents)) == (400, ["open"] * 3)


def alert_of(name, broke, detected, shift):
    found = {"time": broke, "shift": shift, "rms_shift": abs(shift)}
    details = {"break": found, "detected_time": detected}
    return Alert.unstored(1, "instability", name, severity="info", summary="", details=details)


def test_the_heat_map_puts_each_alert_in_its_place():
    calm = Trace().extended(np.arange(10), np.zeros(10))
    near = Trace().extended(np.arange(10), np.eye(10)[4])
    raised = [alert_of("b", 7, 8, -1.0), replace(alert_of("c", 2, 3, 1.0), state="resolved")]
    drawn = heat_map({"a": near, "b": calm, "c": calm}, raised, TimeAxis("counter"))
    assert drawn.bands == [["c"], ["b"], ["a"]]
    assert drawn.shapes == [
        ("near", 1, "M4 2H5v1H4z"),
        ("lower", 1, "M7 1H10v1H7z"),
        ("higher", 1, "M2 0H4v1H2z"),
    ]


def test_a_thousand_groups_make_a_small_map_in_which_one_alert_shows():
    peaks = np.random.default_rng(0).uniform(size=(1000, 200))
    traces = {f"g{n}": Trace().extended(np.arange(200), row) for n, row in enumerate(peaks)}
    drawn = heat_map(traces, [alert_of("g500", 150, 155, -1.0)], TimeAxis("counter"))
    assert sum(len(path) for *_, path in drawn.shapes) < 60_000
    assert (drawn.bands[0][0], drawn.shapes[-1][0]) == ("g500", "lower")


def test_a_pages_download_keeps_its_filters(two_incidents, connect):
    def downloaded(path):
        links = Page(api.get(path).text).values("href")
        (link,) = [each for each in links if each.startswith("/exports/")]
        return [line.partition(",")[0] for line in api.get(link).text.splitlines()[1:]]

    api = connect(two_incidents)
    assert downloaded("/alerts") == ["3", "2", "1"]
    assert downloaded("/alerts?incident=1") == ["2", "1"]
    assert downloaded("/?definition=m") == downloaded("/") != []
    assert downloaded("/alerts?owner=nobody") == downloaded("/?label=none") == []
