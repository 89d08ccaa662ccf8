from datetime import UTC, datetime
from urllib.parse import quote

import pytest

from betawatch.monitor.web import guard, schemas
from tests.monitor.alerts.channels import rig
from tests.monitor.bench import day, stream

API = "/api/v1"


@pytest.fixture
def api(any_bench, connect):
    any_bench.now = datetime.now(UTC)
    return connect(rig.start(any_bench, {}))


def conforms(schema, document):
    """Every key is described, at every depth, and nothing described is missing."""
    return schema.model_validate(document, extra="forbid")


def follow(api, url):
    while True:
        response = api.get(url)
        yield response
        if "next" not in response.links or not response.json():
            return
        url = response.links["next"]["url"]


def test_from_a_push_to_a_rebaseline_and_every_answer_fits_its_schema(api, any_bench):
    rows = stream(400, slopes={300: 4})
    rows[5]["x"] = None
    for part in (rows[:200], rows[200:]):
        receipt = api.post(f"{API}/monitors/m/observations", json=part).json()
        assert conforms(schemas.Receipt, receipt).added == 200
    (status,) = api.get(f"{API}/monitors").json()
    assert status == api.get(f"{API}/monitors/m").json() == any_bench.status()
    assert conforms(schemas.Monitor, status).state == "unstable"
    (alert,) = api.get(f"{API}/alerts").json()
    assert [alert] == any_bench.alerts()
    assert conforms(schemas.Alert, alert).changed

    any_bench.cycle(audits="all")
    listed = api.get(f"{API}/audits?monitor=m")
    assert int(listed.headers["x-total-count"]) == len(listed.json())
    audit = listed.json()[0]
    assert conforms(schemas.Audit, audit).breaks
    assert api.get(f"{API}/audits/{audit['id']}").json() == audit
    (unusable,) = api.get(f"{API}/set-aside?monitor=m").json()
    assert "x" in conforms(schemas.SetAsideRow, unusable).reason

    note = {"actor": "on call", "comment": rig.HOSTILE}
    assert api.post(f"{API}/alerts/1/ack", json=note).json()["state"] == "acknowledged"
    assert api.post(f"{API}/monitors/m/rebaseline").json()["state"] != "unstable"
    full = conforms(schemas.AlertInFull, api.get(f"{API}/alerts/1").json())
    steps = [(entry.action, entry.actor, entry.comment) for entry in full.history[-2:]]
    assert steps == [("acknowledged", "on call", rig.HOSTILE), ("resolved", "api", "")]
    moved = api.post(f"{API}/monitors/m/rebaseline", json={"from": day(320)})
    assert moved.json()["baseline_start"] == day(320)
    for event in api.get(f"{API}/events").json():
        conforms(schemas.Event, event)


def test_csv_is_pushed_too_and_a_repeat_is_stored_once(api):
    upload = {"content": "date,y,x\n2020-01-01,1,2\n", "headers": {"content-type": "text/csv"}}
    first, second = (api.post(f"{API}/monitors/m/observations", **upload).json() for _ in range(2))
    assert (first["added"], second["added"], second["repeated"]) == (1, 0, 1)


@pytest.mark.parametrize("name", [rig.HOSTILE, "a/silence", "a/audits", "50% ?#", "end\n", "/a//"])
def test_any_name_can_be_addressed(bench, connect, name):
    api = connect(rig.start(bench, {}, name))
    url = f"{API}/monitors/{quote(name, safe='')}"
    assert api.post(f"{url}/observations", json=stream(3)).json()["added"] == 3
    assert api.post(f"{url}/silence", json={"for": "2d"}).json()["silenced_until"]
    assert api.post(f"{url}/silence", json={"for": 0}).json()["silenced_until"] is None
    assert api.get(url).json()["name"] == name
    assert api.get(f"{API}/audits", params={"monitor": name}).json() == []


def test_lists_are_paged_and_keep_their_filters(any_bench, connect):
    api = connect(rig.start(any_bench, {}, group_by="shop"))
    rows = [row for shop in [*"abcde", "x/y"] for row in stream(2, shop=f"{shop}1")]
    api.post(f"{API}/monitors/m/observations", json=[*rows, *stream(2, shop="other")])
    pages = list(follow(api, f"{API}/monitors?limit=4&search=1&state=warming-up"))
    assert [(len(p.json()), p.headers["x-total-count"]) for p in pages] == [(4, "6"), (2, "6")]
    assert api.get(pages[1].links["prev"]["url"]).json() == pages[0].json()
    assert api.get(f"{API}/monitors/m:x/y1").json()["group"] == "x/y1"

    for episode in range(4):
        rig.fire(any_bench, episode=episode)
    api.post(f"{API}/alerts/2/resolve")
    api.post(f"{API}/alerts/3/ack")
    pages = follow(api, f"{API}/alerts?limit=2&state=open&state=acknowledged")
    assert [[alert["id"] for alert in page.json()] for page in pages] == [[4, 3], [1]]


def test_a_poller_sees_each_opening_and_resolution_once(api, any_bench):
    seen, url = [], f"{API}/events?limit=2"
    for episode in range(3):
        rig.resolve(any_bench, rig.fire(any_bench, episode=episode))
        for page in follow(api, url):
            seen += [(event["alert"]["id"], event["action"]) for event in page.json()]
            url = page.links["next"]["url"]
    assert seen == [(n, action) for n in (1, 2, 3) for action in ("opened", "resolved")]
    assert [entry["action"] for entry in api.get(f"{API}/journal").json()] == any_bench.actions()
    assert len(api.get(f"{API}/journal.jsonl").text.splitlines()) == 7
    assert len(api.get(f"{API}/journal.csv?monitor=m").text.splitlines()) == 8


@pytest.mark.parametrize("route", ["alerts/1/resend", "deliveries/resend"])
def test_failed_deliveries_are_listed_and_resent(bench, connect, route):
    with rig.receiving() as receiver:
        receiver.usually = rig.answer(410)
        rig.fire(rig.start(bench, {"ops": {"webhook": receiver.url}}))
        rig.deliver(bench)
    api = connect(bench)
    (failed,) = api.get(f"{API}/deliveries?state=failed").json()
    assert "410" in conforms(schemas.Delivery, failed).last_error
    assert api.post(f"{API}/{route}").json() == {"resent": 1}
    assert api.get(f"{API}/alerts/1").json()["deliveries"][0]["state"] == "pending"


def test_bad_requests_are_told_why(api, any_bench):
    rig.fire(any_bench)
    cases = [
        ("GET monitors/n", None, 404, "No monitor is named 'n'"),
        ("GET monitors/%00", None, 400, "NUL"),
        ("GET alerts?monitor=%00", None, 400, "NUL"),
        ("GET alerts?limit=0", None, 400, "limit"),
        (f"GET alerts?offset={10**30}", None, 400, "offset"),
        ("GET alerts?state=closed", None, 400, "'resolved'"),
        (f"GET alerts/{10**30}", None, 404, "no alert"),
        (f"GET audits/{10**30}", None, 404, "no audit"),
        ("GET audits", None, 400, "monitor"),
        ("GET nothing", None, 404, "Not Found"),
        ("POST alerts/9/ack", None, 404, "no alert 9"),
        ("POST alerts/1/ack", "{", 400, "JSON object"),
        ("POST alerts/1/ack", "[]", 400, "JSON object"),
        ("POST alerts/1/ack", '{"coment": ""}', 400, "Did you mean 'comment'"),
        ("POST alerts/1/ack", '{"comment": "\\u0000"}', 400, "not text"),
        ("POST alerts/1/ack", '{"comment": "\\ud800"}', 400, "comment"),
        ("POST monitors/m/silence", '{"for": "long"}', 400, "not a duration"),
        ("POST monitors/m/rebaseline", '{"formula": "y ~ 1"}', 400, "formula"),
        ("POST monitors/m/rebaseline", None, 400, "no usable rows"),
        ("POST monitors/n/observations", "[]", 404, "No monitor"),
        ("POST monitors/m/observations", '[{"y": 1}]', 400, "date"),
        ("POST monitors/m/observations", "[{", 400, "JSON"),
    ]
    for request, body, status, said in cases:
        method, path = request.split()
        headers = {"content-type": "application/json"}
        response = api.request(method, f"{API}/{path}", content=body, headers=headers)
        assert response.status_code == status, (request, body, response.text)
        assert said in response.json()["detail"], (request, body)
    assert any_bench.alerts()[0]["state"] == "open"


@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_over_the_limit_is_refused(bench, connect, monkeypatch, chunked):
    monkeypatch.setattr(guard, "MAX_UPLOAD_BYTES", 1000)
    api = connect(rig.start(bench, {}))
    for route, size in (("monitors/m/observations", 1001), ("alerts/1/ack", 1_000_001)):
        body = b" " * size
        response = api.post(f"{API}/{route}", content=iter([body]) if chunked else body)
        assert response.status_code == 413


def test_openapi_describes_every_answer(bench, connect):
    response = connect(bench.start(), "t0ken").get("/openapi.json", auth=("", "t0ken"))
    described = response.json()
    assert described["security"] == [{"token": []}]
    assert "/api/v1/monitors/{name}/observations" in described["paths"]
    for path, operations in described["paths"].items():
        for operation in operations.values():
            (content,) = operation["responses"]["200"]["content"].values()
            assert content["schema"], path
            assert list(operation["responses"]["4XX"]["content"]) == ["application/json"], path
            assert "422" not in operation["responses"], path
