"""An alert's steps, and which messages each one queues."""

from datetime import timedelta

import pytest

from betawatch.monitor.alerts import actions
from betawatch.monitor.support.errors import NotFoundError, UserError
from betawatch.storage import journal, outbox
from tests.monitor.bench import stream

HOOK = "http://127.0.0.1/never-sent"
CHANNELS = {"all": {"webhook": HOOK}, "pager": {"webhook": HOOK, "min_severity": "critical"}}


def start(bench, **settings):
    return bench.start({"channels": CHANNELS}, notify=["all", "pager"], **settings)


def queued(bench, alert_id=1):
    return [(d.channel, d.event, d.state) for d in bench.query(outbox.of_alert, alert_id)]


def test_each_step_is_kept_with_who_when_and_why(any_bench):
    bench = start(any_bench)
    bench.feed(stream(400, slopes={300: 9}), 200, audits="none")
    bench.wait(minutes=5)
    actions.acknowledge(bench.service, 1, bench.act("looking"))
    actions.resolve(bench.service, 1, bench.act("refitted"))
    actions.resolve(bench.service, 1, bench.act("again"))
    steps = bench.query(journal.entries, alert_id=1)
    assert [(e.action, e.actor, e.comment) for e in steps] == [
        ("opened", "betawatch", ""),
        ("acknowledged", "tester", "looking"),
        ("resolved", "tester", "refitted"),
    ]
    assert steps[1].at - steps[0].at == 300e6
    assert [event for _, event, _ in queued(bench)] == ["firing"] * 2 + ["resolved"] * 2
    with pytest.raises(UserError, match="is resolved"):
        actions.acknowledge(bench.service, 1, bench.act())
    with pytest.raises(NotFoundError):
        actions.acknowledge(bench.service, 10**30, bench.act())


def test_a_channel_hears_only_of_its_severities(bench):
    start(bench, source={"file": "missing.csv"}).cycle()
    assert queued(bench) == [("all", "firing", "pending")]


def test_an_alert_that_comes_and_goes_in_a_silence_is_kept_but_never_sent(bench):
    start(bench, stale_after="1h").push(stream(100))
    actions.silence(bench.service, "m", timedelta(days=2), bench.act())
    bench.wait(hours=2)
    bench.cycle()
    bench.push(stream(101))
    (alert,) = bench.alerts()
    assert (alert["silenced"], alert["state"]) == (True, "resolved")
    assert queued(bench) == [("all", "firing", "cancelled")]


def test_a_silence_covers_groups_that_appear_during_it(bench):
    start(bench, group_by="area").cycle()
    actions.silence(bench.service, "m", timedelta(days=2), bench.act())
    bench.push(stream(5, area="new"))
    assert bench.status("m:new")["silenced_until"] == "2030-01-03T00:00:00+00:00"


@pytest.mark.parametrize("comment", ["x" * 10_001, "a\0b", "\udc80"])
def test_a_comment_that_cannot_be_stored_is_refused(bench, comment):
    with pytest.raises(UserError, match="comment"):
        bench.act(comment)


def test_a_channel_added_later_hears_of_what_is_open(bench):
    bench.start(source={"file": "missing.csv"}).cycle()
    start(bench, source={"file": "missing.csv"}).cycle()
    assert queued(bench) == [("all", "firing", "pending")]
