"""Named tokens and their roles, names from a proxy, and the throttle."""

import re

import pytest
from fastapi.testclient import TestClient

from betawatch.monitor.cli.options import act
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.web import sessions, throttle
from betawatch.monitor.web.app import create_app
from betawatch.monitor.web.security import check_access
from betawatch.storage import journal
from tests.monitor.alerts.channels import rig
from tests.monitor.bench import stream
from tests.monitor.pages.reading import Page

MASTER = "the-t0ken-for-everything"
ROLES = {"grafana": "read", "etl": "push", "on-call": "operate"}
TOKENS = {name: {"secret": f"s3cret-of-{name}", "role": role} for name, role in ROLES.items()}
PROXY = {"addresses": "192.0.2.0/28", "user_header": "X-User", "operators": ["Zoë"]}
ACK, ALERTS = "/api/v1/alerts/1/ack", "/api/v1/alerts"


def bearer(name):
    return {"authorization": f"Bearer s3cret-of-{name}"}


@pytest.fixture
def client(bench):
    """A client at some address, of one service that follows the bench's restarts."""
    rig.fire(rig.start(bench, {}))
    bench.start({"tokens": TOKENS, "proxy": PROXY})
    app = create_app(lambda: bench.service, token=MASTER, scheduler_alive=lambda: True)
    return lambda address="198.51.100.1": TestClient(
        app, "http://127.0.0.1:8480", follow_redirects=False, client=(address, 1)
    )


def last_act(bench):
    entry = bench.query(journal.entries)[-1]
    return entry.actor, entry.details.get("via"), entry.details.get("on_behalf_of")


def test_each_role_opens_its_own_routes_and_no_other(bench, client):
    asker = client()
    described = asker.get("/openapi.json", headers=bearer("grafana")).json()["paths"]
    routes = [(method, path) for path, methods in described.items() for method in methods]
    routes += [("get", "/"), ("post", "/alerts/1/resolve"), ("post", "/monitors/m/silence")]
    routes += [("post", "/api/v1/monitors/m/observations/silence")]
    for method, path in routes:
        needed = "read" if method == "get" else "push" if path.endswith("ions") else "operate"
        address = re.sub(r"\{\w+\}", "9", path)
        for name, role in ROLES.items():
            refused = asker.request(method, address, headers=bearer(name)).status_code == 403
            assert refused == (role not in (needed, "operate") and path != "/healthz"), (name, path)
    pushed = asker.post("/api/v1/monitors/m/observations", json=stream(2), headers=bearer("etl"))
    assert pushed.json()["added"] == 2


def test_the_journal_has_the_tokens_name_whatever_is_claimed(bench, client):
    client().post(ACK, headers=bearer("on-call"))
    assert last_act(bench) == ("on-call", "token", None)
    client().post(ACK, headers=bearer("on-call"), json={"actor": "the boss"})
    assert last_act(bench) == ("on-call", "token", "the boss")
    client().post(ACK, auth=("", MASTER), json={"actor": "on-call"})
    assert last_act(bench) == ("on-call", None, None)


@pytest.mark.parametrize("name", ["betawatch", " BetaWatch\n", "beta\u200bwatch", "\uff42etawatch"])
def test_nobody_can_act_as_the_service(bench, client, name):
    before, master = bench.actions(), ("", MASTER)
    answers = [
        client().post(ACK, auth=master, json={"actor": name}),
        client().post(ACK, auth=(name, MASTER)),
        client().post("/alerts/1/resolve", auth=master, data={"name": name}),
        client("192.0.2.1").post(
            "/login", data={"name": name.replace("\u200b", ""), "token": MASTER}
        ),
    ]
    assert all("marks what the service does itself" in answer.text for answer in answers)
    assert bench.actions() == before
    with pytest.raises(UserError, match="does itself"):
        act(name, "")
    with pytest.raises(UserError, match="own name"):
        bench.start({"tokens": {name: TOKENS["etl"]}})


def test_the_services_own_login_is_told_apart_from_it(monkeypatch):
    monkeypatch.setenv("LOGNAME", "betawatch")
    assert act(None, "").actor == "login betawatch"


def test_a_session_has_its_tokens_present_role(bench, client):
    browser = client()
    assert "only push" in browser.post("/login", data={"token": "s3cret-of-etl"}).text
    browser.post("/login", data={"token": "s3cret-of-on-call", "name": "Sam"})
    assert "Acknowledge</button>" in browser.get("/alerts").text
    browser.post("/alerts/1/acknowledge")
    assert last_act(bench) == ("on-call", "token", "Sam")

    bench.start({"tokens": {"on-call": TOKENS["on-call"] | {"role": "read"}}})
    assert "Resolve</button>" not in browser.get("/alerts").text
    assert browser.post("/alerts/1/resolve").status_code == 403
    bench.start()
    assert (browser.get("/alerts").status_code, browser.cookies) == (401, {})


def test_only_the_proxy_can_name_a_user(bench, client):
    proxy, zoe = client("192.0.2.1"), {"x-user": "Zoë".encode()}
    assert client().get(ALERTS, headers=zoe | {"x-forwarded-for": "192.0.2.1"}).status_code == 401
    assert proxy.get(ALERTS, headers=zoe | {"host": "example.org"}).status_code == 401
    assert proxy.get(ALERTS, headers=[("x-user", "a"), ("x-user", "b")]).status_code == 401
    assert proxy.get(ALERTS, headers={"x-user": ""}).status_code == 401
    assert proxy.get(ALERTS, headers={"x-user": "Sam"}).status_code == 200
    assert proxy.post(ACK, headers={"x-user": "Sam"}).status_code == 403
    assert client("::ffff:192.0.2.1").post(ACK, headers=zoe).status_code == 200
    assert last_act(bench) == ("Zoë", "proxy", None)


def test_signing_in_at_the_bare_prefix_leads_to_the_fleet(bench, client):
    bench.start({"public_url": "https://example.org/bw/"})
    browser = client()
    fields = {
        "name": "Sam",
        "token": MASTER,
        "next": Page(browser.get("/bw").text).values("value")[0],
    }
    assert browser.post("/bw/login", data=fields).headers["location"] == "/bw/"


def guess(client, times=throttle.MOST_WRONG, **headers):
    return {client.get(ALERTS, headers=bearer(n) | headers).status_code for n in range(times)}


def test_guessing_shuts_out_its_address_for_a_while(client, monkeypatch):
    browser, guesser = client(), client()
    browser.post("/login", data={"token": "s3cret-of-grafana"})
    browser.get("/")
    assert guess(guesser) == {401}
    right = guesser.get(ALERTS, headers=bearer("grafana") | {"x-forwarded-for": "203.0.113.1"})
    assert (right.status_code, 0 < int(right.headers["retry-after"]) <= 60) == (429, True)
    assert guesser.post("/login", data={"name": "a", "token": MASTER}).status_code == 429
    made_up = {"cookie": f"{sessions.COOKIE}={sessions.issue(MASTER, 'a', utc_now())}"}
    assert guesser.get(ALERTS, headers=made_up).status_code == 401
    assert (browser.get("/").status_code, guesser.get("/healthz").status_code) == (200, 200)
    assert client("198.51.100.2").get(ALERTS, headers=bearer("grafana")).status_code == 200
    later = throttle.monotonic() + throttle.WINDOW_SECONDS
    monkeypatch.setattr(throttle, "monotonic", lambda: later)
    assert guesser.get(ALERTS, headers=bearer("grafana")).status_code == 200


def test_one_outdated_token_shuts_out_nobody_else(client):
    answers = [client().get(ALERTS, headers=bearer("old")).status_code for _ in range(12)]
    assert answers == [401] * 10 + [429] * 2
    assert client().get(ALERTS, headers=bearer("grafana")).status_code == 200


def test_behind_a_proxy_each_client_has_its_own_count(client):
    proxy = client("192.0.2.1")
    guess(proxy, **{"x-forwarded-for": "2001:db8::1"})
    expected = {"203.0.113.9, [2001:db8::2]:99, 192.0.2.2": 429, "203.0.113.9:80": 401}
    for hops, status in expected.items():
        assert guess(proxy, 1, **{"x-forwarded-for": hops}) == {status}


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"tokens": {"a": TOKENS["etl"], "b": TOKENS["etl"]}}, "have one secret"),
        ({"tokens": {"a": {"secret": " ", "role": "read"}}}, "long random text"),
        ({"tokens": {"a": {"secret": MASTER, "role": "read"}}}, "is BETAWATCH_TOKEN too"),
        ({"tokens": {"a": {"secret": "x", "role": "admin"}}}, "'read', 'push' or 'operate'"),
        ({"proxy": {"addresses": "proxy.internal"}}, "not an IP address"),
        ({"proxy": {"addresses": "::1", "role": "operate"}}, "Set `user_header`"),
        ({"proxy": {"user_header": "X-User"}}, "addresses is missing"),
    ],
)
def test_unsafe_access_settings_are_refused(bench, tables, complaint):
    with pytest.raises(UserError, match=complaint):
        check_access(bench.start(tables).service.config, MASTER)
