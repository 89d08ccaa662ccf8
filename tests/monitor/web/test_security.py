import re
from datetime import timedelta
from pathlib import Path

import pytest

from betawatch.monitor.config.loading import build_config
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.web import sessions
from betawatch.monitor.web.security import check_access
from tests.monitor.alerts.channels import rig
from tests.monitor.bench import PUSHED

TOKEN = "a-long-t0ken-for-tests"
ACK = "/api/v1/alerts/1/ack"
LINK = {"sec-fetch-site": "cross-site", "sec-fetch-mode": "navigate", "sec-fetch-dest": "document"}


@pytest.fixture
def alerted(bench):
    rig.fire(rig.start(bench, {}))
    return bench


def check_bind(host, token):
    check_access(build_config({"host": host, "monitors": {"m": PUSHED}}, Path()), token)


def sign_in(client, **fields):
    return client.post("/login", data={"name": "Zoë <ops>", "token": TOKEN, **fields})


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "127.0.0.1.example.org"])
def test_listening_beyond_loopback_needs_a_token(host):
    check_bind(host, TOKEN)
    for token in (None, "", " "):
        with pytest.raises(UserError, match="BETAWATCH_TOKEN"):
            check_bind(host, token)


@pytest.mark.parametrize("host", ["127.0.0.1", "127.0.0.2", "::1", "localhost"])
def test_loopback_needs_none(bench, connect, host):
    check_bind(host, None)
    headers = {"host": f"[{host}]:1" if ":" in host else host}
    assert connect(bench.start()).get("/api/v1/alerts", headers=headers).status_code == 200


def test_with_a_token_everything_but_health_and_the_form_needs_it(alerted, connect):
    client = connect(alerted, TOKEN)
    described = client.get("/openapi.json", headers={"authorization": f"bearer {TOKEN}"}).json()
    paths = [*described["paths"], "/", "/alerts", "/monitors/m", "/static/a", "/openapi.json"]
    paths += ["/logout", "/healthz/", "/login/x", "/unknown"]
    wrong = ["", f"Bearer {TOKEN}x", "Bearer ", f"Token {TOKEN}", "Basic !", "Bearer é".encode()]
    for path in {re.sub(r"\{\w+\}", "1", path) for path in paths} - {"/healthz"}:
        for method in ("GET", "POST"):
            assert client.request(method, path).status_code == 401, path
    for header in wrong:
        assert client.post(ACK, headers={"authorization": header}).status_code == 401
    assert alerted.alerts()[0]["state"] == "open"
    assert "Bearer" in client.get("/api/v1/alerts").json()["detail"]
    assert 'name="token"' in client.get("/alerts").text
    assert [client.get(path).status_code for path in ("/healthz", "/login")] == [200, 200]
    assert client.get("/feed.atom").headers["www-authenticate"].startswith("Basic")
    assert client.get("/feed.atom", auth=("reader", TOKEN)).status_code == 200


def test_signing_in_gives_a_cookie_that_names_the_actor(alerted, connect):
    client = connect(alerted, TOKEN)
    for wrong in ({"token": "wrong"}, {"name": " "}, {"name": "x" * 201}, {"name": TOKEN}):
        refused = sign_in(client, **wrong)
        assert (refused.status_code, client.cookies) == (401, {})
        assert TOKEN not in refused.text
    response = sign_in(client, next="/alerts?state=open")
    assert (response.status_code, response.headers["location"]) == (303, "/alerts?state=open")
    cookie = response.headers["set-cookie"]
    assert all(part in cookie for part in ("HttpOnly", "SameSite=lax", "Max-Age=43200"))
    assert TOKEN not in cookie
    client.post(ACK)
    assert client.get("/api/v1/alerts/1").json()["history"][-1]["actor"] == "Zoë <ops>"
    client.post("/logout")
    assert client.post(ACK).status_code == 401


def test_an_old_altered_or_foreign_cookie_is_refused(alerted, connect):
    client, now = connect(alerted, TOKEN), utc_now()
    good = sessions.issue(TOKEN, "a", now)
    cookies = {
        good: 200,
        good.replace(".61.", ".62."): 401,
        sessions.issue(TOKEN, "a", now - sessions.LASTS - timedelta(seconds=1)): 401,
        sessions.issue("another token", "a", now): 401,
        TOKEN: 401,
        "é..": 401,
    }
    for cookie, status in cookies.items():
        headers = {"cookie": f"{sessions.COOKIE}={cookie}".encode()}
        assert client.get("/api/v1/alerts", headers=headers).status_code == status, cookie


@pytest.mark.parametrize(
    "target", ["https://example.org", "//example.org", "/\\example.org", "/\t/example.org"]
)
def test_signing_in_leads_to_no_other_site(alerted, connect, target):
    assert sign_in(connect(alerted, TOKEN), next=target).headers["location"] == "/"


@pytest.mark.parametrize(
    ("method", "headers", "status"),
    [
        ("GET", {"host": "example.org:8480"}, 403),
        ("GET", {"host": "localhost.example.org"}, 403),
        ("GET", {"host": "[broken"}, 403),
        ("GET", {"origin": "http://example.org"}, 403),
        ("GET", LINK | {"sec-fetch-mode": "no-cors", "sec-fetch-dest": "script"}, 403),
        ("GET", LINK | {"sec-fetch-dest": "iframe"}, 403),
        ("GET", LINK, 200),
        ("POST", LINK, 403),
        ("POST", {"sec-fetch-site": "same-site"}, 403),
        ("POST", {"origin": "http://example.org"}, 403),
        ("POST", {"origin": "http://127.0.0.1:3000"}, 403),
        ("POST", {"origin": "null"}, 403),
        ("POST", {"origin": "http://127.0.0.1:8480", "sec-fetch-site": "same-origin"}, 200),
        ("POST", {}, 200),
    ],
)
def test_another_site_cannot_use_a_browser_against_it(alerted, connect, method, headers, status):
    path = ACK if method == "POST" else "/api/v1/alerts"
    assert connect(alerted).request(method, path, headers=headers).status_code == status
    assert ("acknowledged" in alerted.actions()) == ((method, status) == ("POST", 200))


def test_a_session_does_not_open_the_door_to_other_sites(alerted, connect):
    client = connect(alerted, TOKEN)
    sign_in(client)
    assert client.post(ACK, headers={"origin": "http://127.0.0.1:3000"}).status_code == 403


def test_the_public_address_is_its_own(alerted, connect):
    alerted.start({"public_url": "https://Models.example.org"})
    origin = {"origin": "https://models.example.org"}
    for host in ("models.example.org", "127.0.0.1:8480"):
        assert connect(alerted).post(ACK, headers=origin | {"host": host}).status_code == 200
    form = {"name": "a", "token": TOKEN}
    response = connect(alerted, TOKEN).post("/login", data=form, headers=origin)
    assert "Secure" in response.headers["set-cookie"]


@pytest.mark.parametrize("path", ["/", "/docs", "/api/v1/alerts", "/api/v1/alerts/9"])
@pytest.mark.parametrize("token", [None, TOKEN])
def test_every_answer_forbids_foreign_scripts_and_frames(alerted, connect, path, token):
    response = connect(alerted, token).get(path)
    policy = response.headers["content-security-policy"]
    assert all(part in policy for part in ("script-src 'self';", "frame-ancestors 'none'"))
    assert response.headers["x-content-type-options"] == "nosniff"
    assert 'src="http' not in response.text
