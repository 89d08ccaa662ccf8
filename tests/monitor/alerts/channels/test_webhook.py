import time

import pytest
from standardwebhooks.webhooks import Webhook, WebhookVerificationError

from betawatch.monitor.alerts.channels import posting
from tests.monitor.alerts.channels import rig
from tests.monitor.alerts.channels.rig import HOSTILE, answer, deliver, deliveries, fire

ENCODED = "whsec_bm90IGEgcmVhbCBzaWduaW5nIGtleSEh"


@pytest.mark.parametrize(
    ("secret", "as_verified"),
    [
        (ENCODED, ENCODED),
        ("whsec_bm8gcGFkZGluZw", b"no padding"),
        ("any plain tëxt", "any plain tëxt".encode()),
        ("bm8gcHJlZml4", b"bm8gcHJlZml4"),
        ("bm8gcHJlZml4", "bm8gcHJlZml4"),
        ("!!!!!", b"!!!!!"),
    ],
)
def test_the_reference_library_verifies_the_signature(bench, receiver, secret, as_verified):
    rig.start(bench, {"ops": {"webhook": receiver.url, "secret": secret}}, HOSTILE)
    fire(bench, HOSTILE)
    deliver(bench)
    (request,) = receiver.received
    body = Webhook(as_verified).verify(request.body, request.headers)
    assert (body["type"], body["data"]) == ("alert.firing", bench.alerts()[0])
    assert body["data"]["monitor"] == HOSTILE
    with pytest.raises(WebhookVerificationError):
        Webhook(as_verified).verify(request.body + b" ", request.headers)


@pytest.mark.parametrize(
    ("status", "state"),
    [(204, "sent")]
    + [(410, "failed")]
    + [(status, "pending") for status in (302, 400, 401, 404, 408, 429, 500, 503)],
)
def test_what_each_answer_means(bench, receiver, status, state):
    receiver.script = [answer(status, location=f"{receiver.url}/elsewhere")]
    fire(rig.start(bench, {"ops": {"webhook": receiver.url}}))
    deliver(bench)
    assert (rig.states(bench), len(receiver.received)) == ([state], 1)


@pytest.mark.parametrize(
    ("header", "seconds"),
    [("soon", 2), ("-5", 2), ("²", 2), ("9" * 400, 86_400), ("Sun Nov  6 08:49:37 1994", 2)],
    ids=lambda value: str(value)[:9],
)
def test_a_senseless_retry_after_does_no_harm(bench, receiver, header, seconds):
    receiver.script = [answer(503, retry_after=header)]
    fire(rig.start(bench, {"ops": {"webhook": receiver.url}}))
    deliver(bench)
    assert deliveries(bench)[0].due_at == bench.act().at + seconds * 1_000_000


def test_a_server_that_drips_its_answer_is_cut_off(bench, receiver, monkeypatch):
    def drip(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\n")
        for _ in range(100):
            handler.wfile.write(b"x-wait: more\r\n")
            time.sleep(0.05)

    monkeypatch.setattr(posting, "SEND_SECONDS", 0.3)
    receiver.meanwhile = drip
    fire(rig.start(bench, {"ops": {"webhook": receiver.url}}))
    assert deliver(bench) == 1
    assert deliveries(bench)[0].last_error == "No answer came within 0.3 seconds."


def test_a_user_and_password_in_the_address_are_sent_as_basic(bench, receiver):
    fire(rig.start(bench, {"ops": {"webhook": receiver.url.replace("//", "//me:pw@")}}))
    deliver(bench)
    assert receiver.received[0].headers["authorization"] == "Basic bWU6cHc="
