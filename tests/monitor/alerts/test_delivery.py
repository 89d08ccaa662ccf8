import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from email.utils import format_datetime

import pytest
import sqlalchemy as sa

from betawatch.monitor.alerts import actions, delivery
from betawatch.monitor.alerts.channels import sending
from betawatch.monitor.alerts.channels.message import SendError
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.errors import NotFoundError, UserError
from betawatch.monitor.support.timeaxis import to_moment
from tests import services
from tests.monitor.alerts.channels import rig
from tests.monitor.alerts.channels.rig import answer, deliver, deliveries, fire, resolve, states
from tests.monitor.bench import stream


@pytest.fixture
def receiver():
    with rig.receiving() as server:
        yield server


@pytest.fixture
def hooked(any_bench, receiver):
    return rig.start(any_bench, {"ops": {"webhook": receiver.url}})


def silence(bench, **span):
    actions.silence(bench.service, "m", timedelta(**span), bench.act())


def resend(bench, alert_id=None):
    return delivery.resend(bench.service, alert_id, bench.act("mended"))


def test_a_break_in_the_rows_reaches_the_channel_once(hooked, receiver):
    hooked.feed(stream(400, slopes={300: 4}), 200)
    assert (deliver(hooked), deliver(hooked)) == (0, 0)
    (request,) = receiver.received
    assert request.json["data"]["summary"].startswith("m: y responded more strongly to x")
    assert request.json["data"]["uid"] == hooked.alerts()[0]["uid"]
    (sent,) = map(delivery.delivery_document, deliveries(hooked))
    assert (sent["state"], sent["attempts"]) == ("sent", 1)
    assert sent["uid"] == request.headers["webhook-id"]


def test_an_idle_channel_costs_one_read(hooked):
    fire(hooked)
    deliver(hooked)
    statements = []
    engine = hooked.service.database.engine
    sa.event.listen(engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    delivery.deliver_due(hooked.service, "ops", lambda: hooked.now)
    assert [statement.split()[0] for statement in statements] == ["SELECT"]


def test_retries_back_off_under_one_id_and_keep_the_order(hooked, receiver):
    receiver.script = [answer(500)] * 3
    fire(hooked)
    resolve(hooked)
    for wait in (2, 4, 8):
        assert deliver(hooked) == 1
        hooked.wait(seconds=wait - 0.1)
        assert deliver(hooked) == 0
        hooked.wait(seconds=0.1)
    deliver(hooked)
    assert receiver.types() == ["firing"] * 4 + ["resolved"]
    assert len({(r.headers["webhook-id"], r.body) for r in receiver.received[:4]}) == 1
    assert states(hooked) == ["sent", "sent"]


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_holds_back_the_whole_channel(hooked, receiver, as_date):
    date = format_datetime(hooked.now + timedelta(seconds=600), usegmt=True)
    receiver.script = [answer(429, retry_after=date if as_date else "600")]
    fire(hooked)
    fire(hooked, episode=1)
    deliver(hooked)
    hooked.wait(seconds=599)
    deliver(hooked)
    assert len(receiver.received) == 1
    hooked.wait(seconds=1)
    deliver(hooked)
    assert states(hooked, 1) + states(hooked, 2) == ["sent", "sent"]


def test_a_passing_error_is_retried_for_a_day_even_after_a_long_silence(
    bench, receiver, monkeypatch
):
    def refuse(*_):
        raise SendError("down")

    monkeypatch.setattr(sending, "send", refuse)
    rig.start(bench, {"ops": {"pagerduty": "r0uting", "pagerduty_url": receiver.url}})
    silence(bench, days=3)
    fire(bench)
    bench.wait(days=3)
    first = bench.now
    while deliver(bench) and states(bench) == ["pending"]:
        bench.now = to_moment(deliveries(bench)[0].due_at)
    assert states(bench) == ["failed"]
    assert timedelta(days=1) <= bench.now - first <= timedelta(days=1, minutes=5)


def test_a_refusal_fails_at_once_and_can_be_resent(hooked, receiver):
    receiver.script = [answer(410, b"no such hook")] * 2
    fire(hooked)
    resolve(hooked)
    assert deliver(hooked) == 2
    assert states(hooked) == ["failed", "failed"]
    assert "410 Gone. no such hook" in deliveries(hooked)[0].last_error
    assert resend(hooked, 1) == 2
    deliver(hooked)
    assert receiver.types() == ["firing", "resolved"] * 2
    assert receiver.received[0].headers["webhook-id"] == receiver.received[2].headers["webhook-id"]
    assert hooked.actions()[-4:] == ["undelivered", "undelivered", "resent", "resent"]
    with pytest.raises(NotFoundError):
        resend(hooked, 7)


@pytest.mark.parametrize("later", [answer(200), answer(500)])
def test_firing_is_not_resent_once_its_resolution_may_have_arrived(hooked, receiver, later):
    receiver.script = [answer(410), later]
    fire(hooked)
    resolve(hooked)
    deliver(hooked)
    assert resend(hooked) == 0
    hooked.wait(minutes=1)
    deliver(hooked)
    assert states(hooked) == ["cancelled", "sent"]
    assert receiver.types().count("firing") == 1


def test_a_silence_holds_firing_until_it_ends_but_not_a_resolution(hooked, receiver):
    fire(hooked)
    deliver(hooked)
    silence(hooked, days=2)
    resolve(hooked)
    fire(hooked, episode=1)
    resolve(hooked, fire(hooked, episode=2))
    hooked.wait(days=1)
    deliver(hooked)
    assert receiver.types() == ["firing", "resolved"]
    silence(hooked, days=0)
    deliver(hooked)
    assert [request.json["data"]["id"] for request in receiver.received] == [1, 1, 2]


def test_a_killed_senders_message_goes_out_when_its_lease_ends(hooked, receiver, monkeypatch):
    def die(*_):
        raise KeyboardInterrupt

    fire(hooked)
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(sending, "send", die)
        deliver(hooked)
    hooked.wait(seconds=19)
    deliver(hooked)
    assert not receiver.received
    hooked.wait(seconds=1)
    deliver(hooked)
    assert [(each.state, each.attempts) for each in deliveries(hooked)] == [("sent", 2)]


def test_several_senders_double_nothing_and_keep_each_alerts_order(hooked, receiver):
    for episode in range(25):
        resolve(hooked, fire(hooked, episode=episode))

    def work(_):
        service = Service.open(hooked.service.config)
        delivery.deliver_due(service, "ops", lambda: hooked.now)
        service.database.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    told = {}
    for request, event in zip(receiver.received, receiver.types(), strict=True):
        told.setdefault(request.json["data"]["id"], []).append(event)
    assert list(told.values()) == [["firing", "resolved"]] * 25


def test_a_hanging_channel_holds_up_neither_another_nor_the_store(any_bench, receiver):
    release = threading.Event()
    receiver.meanwhile = lambda handler: handler.path == "/dead" and release.wait(20)
    channels = {name: {"webhook": f"{receiver.url}/{name}"} for name in ("dead", "well")}
    fire(rig.start(any_bench, channels))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(deliver, any_bench)
        rig.eventually(lambda: len(receiver.received) == 2)
        rig.eventually(lambda: states(any_bench) == ["pending", "sent"])
        actions.acknowledge(any_bench.service, 1, any_bench.act())
        assert states(any_bench) == ["pending", "sent"]
        release.set()


def test_one_rejected_message_holds_up_no_other_alert(hooked, receiver):
    receiver.script = [answer(500)]
    fire(hooked)
    fire(hooked, episode=1)
    assert deliver(hooked) == 1
    assert states(hooked, 1) + states(hooked, 2) == ["pending", "sent"]


def test_stopping_ends_after_the_message_in_hand(hooked, receiver):
    stop = threading.Event()
    receiver.meanwhile = lambda _: stop.set()
    fire(hooked)
    resolve(hooked)
    delivery.deliver_due(hooked.service, "ops", lambda: hooked.now, stop)
    assert states(hooked) == ["sent", "pending"]


def test_a_removed_channels_messages_fail_visibly_and_go_when_it_is_back(hooked, receiver):
    fire(hooked)
    resolve(hooked, fire(hooked, episode=1))
    rig.start(hooked, {})
    assert deliver(hooked) == 3
    assert "no longer in the configuration" in deliveries(hooked)[0].last_error
    assert resend(hooked) == 0
    assert states(hooked, 1) + states(hooked, 2) == ["failed", "cancelled", "cancelled"]
    rig.start(hooked, {"ops": {"webhook": receiver.url}})
    assert resend(hooked) == 1
    deliver(hooked)
    assert receiver.types() == ["firing"]


def test_stored_and_logged_errors_hold_no_secret(bench, receiver, caplog):
    token = "T0K3NinThePath"
    receiver.usually = answer(403, f"\0bad hook /in/{token} for user:hunter-two".encode())
    url = receiver.url.replace("//", "//user:hunter-two@")
    fire(rig.start(bench, {"ops": {"webhook": f"{url}/in/{token}"}}))
    deliver(bench)
    assert deliveries(bench)[0].last_error.endswith("bad hook /in/*** for user:***")
    assert "403" in caplog.text
    assert token not in caplog.text


def test_a_test_message_is_stored_nowhere_and_its_failure_is_worded(bench, receiver):
    closed = f"http://127.0.0.1:{services.free_port()}"
    rig.start(bench, {"ops": {"webhook": receiver.url}, "gone": {"webhook": closed}})
    delivery.send_test(bench.service, "ops")
    assert (receiver.types(), bench.alerts()) == (["test"], [])
    with pytest.raises(UserError, match=r"'gone' failed.*[Rr]efused"):
        delivery.send_test(bench.service, "gone")
    with pytest.raises(NotFoundError, match="Did you mean 'ops'"):
        delivery.send_test(bench.service, "opz")


def test_a_404_from_a_proxy_does_not_lose_the_page(hooked, receiver):
    receiver.script = [answer(404)]
    fire(hooked)
    deliver(hooked)
    hooked.wait(seconds=2)
    deliver(hooked)
    assert (states(hooked), receiver.types()) == (["sent"], ["firing"] * 2)


def heard(receiver):
    severities = [request.json["data"]["severity"] for request in receiver.received]
    return list(zip(receiver.types(), severities, strict=True))


def test_each_new_height_of_severity_is_told_once(hooked, receiver):
    fire(hooked)
    for severity in ("warning", "critical", "warning", "critical"):
        deliver(hooked)
        rig.revise(hooked, severity)
    resolve(hooked)
    deliver(hooked)
    assert heard(receiver) == [
        ("firing", "warning"),
        ("firing", "critical"),
        ("resolved", "critical"),
    ]
    assert len({request.headers["webhook-id"] for request in receiver.received}) == 3


@pytest.mark.parametrize(
    ("told_before", "ends_within", "expected"),
    [
        (False, False, [("firing", "critical")]),
        (False, True, []),
        (True, False, [("firing", "warning"), ("firing", "critical")]),
        (True, True, [("firing", "warning"), ("resolved", "critical")]),
    ],
)
def test_a_rise_during_a_silence(bench, receiver, told_before, ends_within, expected):
    fire(rig.start(bench, {"ops": {"webhook": receiver.url}}))
    if told_before:
        deliver(bench)
    silence(bench, hours=1)
    rig.revise(bench, "critical")
    if ends_within:
        resolve(bench)
    deliver(bench)
    assert ("firing", "critical") not in heard(receiver)
    bench.wait(hours=1)
    deliver(bench)
    assert heard(receiver) == expected
