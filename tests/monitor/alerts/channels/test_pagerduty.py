import pytest

from betawatch.monitor.alerts.delivery import send_test
from betawatch.monitor.support.errors import UserError
from tests.monitor.alerts.channels import rig
from tests.monitor.alerts.channels.rig import HOSTILE, answer

KEY = "0123456789abcdef" * 2


@pytest.fixture
def paged(bench, receiver):
    receiver.usually = answer(202)
    channel = {"pagerduty": KEY, "pagerduty_url": f"{receiver.url}/v2/enqueue"}
    return rig.start(bench, {"pager": channel}, HOSTILE)


def test_trigger_and_resolve_share_the_alerts_uid(paged, receiver):
    rig.fire(paged, HOSTILE, severity="critical", text="−" * 2000)
    rig.resolve(paged)
    assert rig.deliver(paged) == 0
    trigger, resolve = (request.json for request in receiver.received)
    same = {"routing_key": KEY, "dedup_key": paged.alerts()[0]["uid"]}
    assert resolve == same | {"event_action": "resolve"}
    assert trigger.items() >= (same | {"event_action": "trigger"}).items()
    payload = trigger["payload"]
    assert (payload["severity"], payload["source"]) == ("critical", HOSTILE)
    assert 1020 < len(payload["summary"].encode()) <= 1024
    assert "\n" not in payload["summary"]


def test_a_test_resolves_its_own_incident_or_says_that_it_could_not(paged, receiver):
    send_test(paged.service, "pager")
    trigger, resolve = (request.json for request in receiver.received)
    assert (trigger["event_action"], resolve["event_action"]) == ("trigger", "resolve")
    assert trigger["dedup_key"] == resolve["dedup_key"]
    receiver.script = [answer(202), answer(500)]
    with pytest.raises(UserError, match="Resolve the test incident by hand"):
        send_test(paged.service, "pager")


def test_a_rise_triggers_the_same_incident_with_the_higher_severity(paged, receiver):
    rig.fire(paged, HOSTILE)
    rig.deliver(paged)
    rig.revise(paged, "critical")
    rig.deliver(paged)
    events = [request.json for request in receiver.received]
    assert [event["payload"]["severity"] for event in events] == ["warning", "critical"]
    assert events[0]["dedup_key"] == events[1]["dedup_key"]


@pytest.mark.parametrize(("status", "state"), [(400, "failed"), (404, "pending")])
def test_only_a_malformed_event_is_given_up_at_once(paged, receiver, status, state):
    receiver.script = [answer(status)]
    rig.fire(paged, HOSTILE)
    rig.deliver(paged)
    assert rig.states(paged) == [state]
