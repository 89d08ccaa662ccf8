"""What channels hear of an incident."""

from datetime import timedelta

import pandas as pd
import pytest

from betawatch.monitor import replay
from betawatch.monitor.admin import bulk
from betawatch.monitor.alerts import actions, bulletins
from betawatch.monitor.alerts.channels import alertmanager, prose, sending
from betawatch.monitor.alerts.channels.message import SendError
from betawatch.monitor.support.errors import UserError
from tests.monitor.alerts import fleet_rig
from tests.monitor.alerts.channels import rig
from tests.monitor.alerts.fleet_rig import fire
from tests.monitor.bench import day, stream

HOOK = {"webhook": "http://127.0.0.1/never-sent"}
PEOPLE = {"ops": HOOK | {"group": True}}


@pytest.fixture
def hear(monkeypatch):
    """Delivers what is due, and returns those messages."""

    def deliver(bench):
        sent = []
        monkeypatch.setattr(sending, "send", lambda spec, message: sent.append(message))
        rig.deliver(bench)
        return sent

    return deliver


def gist(messages):
    return [(m.event, m.alert["severity"], m.alert["group"]["groups"]) for m in messages]


def silence(bench, name, days=1):
    actions.silence(bench.service, name, timedelta(days=days), bench.act())


def test_from_the_first_alert_to_the_end_under_one_identity(any_bench, hear):
    bench = fleet_rig.start(any_bench, PEOPLE)
    first = fire(bench, 0)
    (lone,) = hear(bench)
    assert lone.alert == bench.alerts()[0] | {"group": lone.alert["group"]}
    fire(bench, 1, 2, 3)
    assert hear(rig.start(bench, PEOPLE, group_by="shop")) == []
    fire(bench, 4, shift=-9.0)
    (grown,) = hear(bench)
    assert prose.lines(grown)[0] == (
        f"Update: m: outcomes turned lower than expected in 5 groups around {day(100)}. "
        "Worst: s4 by 9, s0 by 5 and s1 by 5."
    )
    fire(bench, 5, severity="critical")
    (worse,) = hear(bench)
    assert prose.lines(worse)[0].startswith(
        "Now critical: m: outcomes turned lower than expected in 6 groups"
    )
    for number in range(1, 6):
        rig.resolve(bench, number)
    assert hear(bench) == []
    rig.resolve(bench, 6)
    (over,) = hear(bench)
    assert prose.lines(over)[0].startswith(
        "Resolved: m: outcomes turned lower than expected in 6 groups"
    )
    assert {m.alert["uid"] for m in (lone, grown, worse, over)} == {first.uid}


def test_a_plain_webhook_hears_each_alert_and_a_backlog_is_one_message(bench, hear):
    fire(fleet_rig.start(bench, PEOPLE | {"plain": HOOK}), 0, 1, 2)
    sent = hear(bench)
    assert gist(m for m in sent if "group" in m.alert) == [("firing", "warning", 3)]
    plain = [m.alert for m in sent if "group" not in m.alert]
    assert [(a["id"], a["incident"]) for a in plain] == [(1, 1), (2, 1), (3, 1)]


def test_a_channel_hears_when_the_incident_reaches_its_severity(bench, hear):
    fleet_rig.start(bench, {"ops": PEOPLE["ops"] | {"min_severity": "critical"}})
    fire(bench, 0, 1)
    assert hear(bench) == []
    with rig.desk(bench) as desk:
        alert = actions.find_alert(desk.connection, 2)
        desk.revise(alert, fleet_rig.content(severity="critical"), notable=False)
    assert gist(hear(bench)) == [("firing", "critical", 2)]


def test_one_groups_silence_holds_its_own_news_and_no_other(any_bench, hear):
    bench = fleet_rig.start(any_bench, PEOPLE)
    silence(bench, "m:s0")
    silence(bench, "m:s2")
    fire(bench, 0)
    assert hear(bench) == []
    fire(bench, 1)
    assert gist(hear(bench)) == [("firing", "warning", 2)]
    fire(bench, 2, severity="critical")
    assert hear(bench) == []
    bench.wait(days=1)
    assert gist(hear(bench)) == [("firing", "critical", 3)]


@pytest.mark.parametrize("silenced", [True, False])
def test_what_comes_and_goes_unsent_is_dropped_only_in_a_silence(bench, hear, silenced):
    silence(fleet_rig.start(bench, PEOPLE), "m", int(silenced))
    fire(bench, 0, 1)
    rig.resolve(bench, 1)
    rig.resolve(bench, 2)
    bench.wait(days=2)
    assert [m.event for m in hear(bench)] == ([] if silenced else ["firing", "resolved"])


def test_resolving_all_at_once_sends_one_end(bench, hear):
    fire(fleet_rig.start(bench, PEOPLE), None, 0, 1)
    (first,) = hear(bench)
    assert "in the groups as a whole, and in 2 on their own," in first.alert["summary"]
    bulk.resolve(bench.service, 1, bench.act())
    bulk.resolve(bench.service, "m", bench.act())
    assert gist(hear(bench)) == [("resolved", "warning", 2)]


def test_a_message_that_was_tried_is_never_rewritten(bench, hear, monkeypatch):
    def refuse(spec, message):
        raise SendError("Down.")

    fire(fleet_rig.start(bench, PEOPLE), 0)
    monkeypatch.setattr(sending, "send", refuse)
    assert rig.deliver(bench) == 1
    silence(bench, "m:s0")
    fire(bench, 1, 2, 3, 4)
    bench.wait(minutes=1)
    assert gist(hear(bench)) == [("firing", "warning", 1), ("firing", "warning", 5)]


def test_an_alert_is_not_stored_without_its_message(bench, hear, monkeypatch):
    fleet_rig.start(bench, PEOPLE)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(bulletins.outbox, "set_news", lambda *_: 1 / 0)
        fire(bench, 0)
    assert (bench.alerts(), hear(bench)) == ([], [])
    fire(bench, 0, 0)
    assert len(hear(bench)) == 1


@pytest.mark.parametrize(("before", "ends"), [(True, 1), (False, 2)])
def test_a_channel_hears_an_incident_out_as_it_began(bench, hear, before, ends):
    fire(fleet_rig.start(bench, {"ops": HOOK | {"group": before}}), 0)
    sent = hear(bench)
    fire(rig.start(bench, {"ops": HOOK | {"group": not before}}, group_by="shop"), 1)
    sent += hear(bench)
    rig.resolve(bench, 1)
    rig.resolve(bench, 2)
    resolved = [m.alert["uid"] for m in hear(bench)]
    assert (len(resolved), set(resolved)) == (ends, {m.alert["uid"] for m in sent})


def test_an_alert_from_before_incidents_ends_under_its_own_identity(bench, hear):
    rig.fire(fleet_rig.start(bench, PEOPLE), "m:s0")
    (old,) = hear(bench)
    assert (old.alert["incident"], fire(bench, 1).incident) == (None, 2)
    hear(bench)
    rig.resolve(bench, 1)
    assert [(m.event, m.alert["uid"]) for m in hear(bench)] == [("resolved", old.alert["uid"])]


def test_alertmanager_gets_a_label_and_does_its_own_grouping(bench):
    fire(fleet_rig.start(bench, {}), 0, 1)
    alert = bench.alerts()[1]
    assert alertmanager._labels(alert)["incident"] == "1"
    own = alertmanager._labels(alert | {"labels": {"incident": "mine"}})
    assert (own["incident"], own["incident_2"]) == ("mine", "1")
    del alert["incident"]
    assert "incident" not in alertmanager._labels(alert)
    with pytest.raises(UserError, match="own grouping"):
        rig.start(bench, {"am": {"alertmanager": "http://127.0.0.1", "group": True}})


def test_a_replay_says_what_the_service_does(bench, hear):
    shops = [stream(90, n, levels={60 + n: -14 if n else 16}, shop=f"s{n}") for n in range(4)]
    rig.start(bench, PEOPLE, group_by="shop")
    days = list(zip(*shops, strict=True))
    sent = []
    for part in (days[:55], days[55:63], *([rows] for rows in days[63:70]), days[70:]):
        bench.push([row for rows in part for row in rows])
        sent += hear(bench)
    table = pd.DataFrame([row for rows in days for row in rows])
    replayed = replay(table, "y ~ x", time="date", group_by="shop")
    assert [a["incident"] for a in replayed] == [a["incident"] for a in bench.alerts()]
    assert [a["incident"] for a in replayed] == [1, 2, 2, 2]
    assert len(sent) == len(replayed.messages) == 3
    assert "With 2 incidents, people would have got 3 messages" in replayed.verdict
