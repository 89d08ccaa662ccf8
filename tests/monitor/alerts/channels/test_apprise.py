import email
import email.policy
from types import SimpleNamespace

import pytest
import requests
from aiosmtpd.controller import Controller

from betawatch.monitor.alerts.channels.prose import defuse
from tests import services
from tests.monitor.alerts.channels import rig
from tests.monitor.alerts.channels.rig import HOSTILE, answer, deliver, deliveries, fire


@pytest.fixture
def smtp():
    envelopes = []

    async def keep(_server, _session, envelope):
        envelopes.append(envelope)
        return "250 OK"

    async def refuse_the_dead(_server, _session, envelope, address, _options):
        if address.startswith("dead@"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    handler = SimpleNamespace(handle_DATA=keep, handle_RCPT=refuse_the_dead)
    server = Controller(handler, "127.0.0.1", services.free_port())
    server.start()
    yield f"mailto://127.0.0.1:{server.port}?from=bw@example.org&to=ops@example.org", envelopes
    server.stop()


@pytest.mark.parametrize("form", ["", "&format=html"])
def test_mail_reaches_a_real_server_and_its_text_stays_text(bench, smtp, form):
    url, envelopes = smtp
    rig.start(bench, {"mail": {"apprise": url + form}}, HOSTILE, owner=HOSTILE)
    fire(bench, HOSTILE)
    rig.resolve(bench)
    assert deliver(bench) == 0
    assert [envelope.rcpt_tos for envelope in envelopes] == [["ops@example.org"]] * 2
    fired, resolved = (
        email.message_from_bytes(each.content, policy=email.policy.default) for each in envelopes
    )
    (alert,) = bench.alerts()
    assert (fired["subject"], fired["bcc"]) == (alert["summary"], None)
    assert resolved["subject"] == f"Resolved: {alert['summary']}"
    text = fired.get_body(("html", "plain")).get_content()
    if form:
        assert "&lt;b&gt;x" in text
        assert "<b>" not in text
    else:
        assert text.splitlines()[:2] == [alert["summary"], alert["link"]]
        assert f"Raised: {bench.now:%Y-%m-%d %H:%M:%S} UTC" in text
        assert deliveries(bench)[0].uid in text


@pytest.mark.parametrize("others", [",dead@example.org", "&cc=dead@example.org"])
def test_a_dead_address_neither_repeats_nor_holds_up_the_others_mail(any_bench, smtp, others):
    bench, (url, envelopes) = any_bench, smtp
    fire(rig.start(bench, {"mail": {"apprise": url + others}}))
    for _ in range(3):
        deliver(bench)
        bench.wait(minutes=1)
    assert [envelope.rcpt_tos for envelope in envelopes] == [["ops@example.org"]]
    assert "dead@example.org" in deliveries(bench)[0].last_error
    rig.resolve(bench)
    deliver(bench)
    assert [b"Subject: Resolved" in envelope.content for envelope in envelopes] == [False, True]
    assert rig.states(bench)[0] == "failed"


@pytest.fixture
def chat(receiver, monkeypatch):
    """Takes the place of every chat service."""
    send = requests.Session.send

    def send_to_receiver(session, request, **options):
        request.url = receiver.url
        return send(session, request, **options)

    monkeypatch.setattr(requests.Session, "send", send_to_receiver)
    return receiver


@pytest.mark.parametrize(
    "url",
    [
        "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ",
        "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ?blocks=yes&format=markdown",
        f"discord://{'1' * 18}/{'t' * 64}",
        "workflows://teams.example.org/workflow1/signature1",
        "mmost://chat.example.org/3ccdd113474722377935511fc85d3dd4",
        "gchat://workspace1/key1/token1",
    ],
    ids=lambda url: url.partition(":")[0],
)
def test_no_chat_gets_a_mention_a_tag_or_a_masked_link(bench, chat, url):
    rig.start(bench, {"chat": {"apprise": url}}, HOSTILE, owner=HOSTILE, labels={HOSTILE: HOSTILE})
    fire(bench, HOSTILE)
    assert deliver(bench) == 0
    (request,) = chat.received
    sent = str(request.json)
    assert sent.count("slope on x moved") == 1
    for live in ("<!channel>", "<b>", "@everyone", "[a](", "\\nBcc"):
        assert live not in sent


def test_ordinary_text_is_left_as_it_is():
    text = "a@example.org: slope on I(x<3) moved (p < 0.01) [sic]"
    assert defuse(text) == text


def test_a_failure_is_retried_with_apprises_reason(bench, receiver):
    receiver.script = [answer(500)]
    channels = {"json": receiver.url.replace("http", "json"), "typo": "slak://a/b/c"}
    fire(rig.start(bench, {name: {"apprise": url} for name, url in channels.items()}))
    assert deliver(bench) == 2
    assert rig.states(bench) == ["pending", "failed"]
    assert "500" in deliveries(bench)[0].last_error
    bench.wait(seconds=2)
    deliver(bench)
    assert rig.states(bench) == ["sent", "failed"]


def test_a_teams_card_breaks_its_lines_and_leads_with_a_rise(bench, chat):
    fire(rig.start(bench, {"chat": {"apprise": "workflows://teams.example.org/flow1/signature1"}}))
    deliver(bench)
    rig.revise(bench, "critical")
    deliver(bench)
    block = chat.received[1].json["attachments"][0]["content"]["body"][-1]
    lines = block["text"].split("\n\n")
    assert (lines[0], lines[2]) == ("Now critical: m: it grew", "Severity: critical")
