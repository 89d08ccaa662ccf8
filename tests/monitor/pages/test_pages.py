import csv
import io

import pytest
import sqlalchemy as sa

from betawatch.monitor.web.pages.addresses import in_path
from betawatch.storage import audits, journal, outbox
from tests.monitor.bench import PUSHED, day, stream

M = "/monitors/m"
BROKEN = stream(600, slopes={350: 3})


def break_it(bench, name="m", audits="all"):
    bench.push(BROKEN[:250], name)
    bench.push(BROKEN[250:], name, audits)


def table(visitor, path):
    return list(csv.DictReader(io.StringIO(visitor.get(path).content.decode("utf-8-sig"))))


def test_the_fleet_puts_trouble_first_and_can_be_searched_filtered_and_paged(any_bench, visit):
    bench = any_bench.start({"monitors": {"z": PUSHED, "shops": PUSHED | {"group_by": "shop"}}})
    break_it(bench, "z")
    bench.push([row for k in range(30) for row in stream(20, k, shop=f"{k:02}")], "shops")
    visitor = visit(bench)

    first, second = visitor.read("/"), visitor.read("/?page=99")
    shops = [f"/monitors/shops:{k:02}" for k in range(30)]
    assert "1 of 31 monitors needs attention" in first.text
    assert first.monitor_links() + second.monitor_links() == ["/monitors/z", *shops]
    assert visitor.read("/?q=SHOPS:2").monitor_links() == shops[20:]
    assert visitor.read("/?state=unstable").monitor_links() == ["/monitors/z"]
    assert "/?page=2&q=s&state=warming-up" in visitor.read("/?q=s&state=warming-up").values("href")
    assert "No monitor matches" in visitor.read("/?q=%25").text
    assert "Did you mean 'stable'" in visitor.read("/?state=stabel", 400).text

    own = visitor.read("/monitors/shops?page=2")
    assert "Source is healthy" in own.text
    assert own.monitor_links()[-6:-1] == shops[25:]  # then the link to the previous page
    assert "/monitors/shops" in visitor.read(shops[0]).monitor_links()


def test_every_early_or_troubled_state_says_what_to_do(bench, visit):
    missing = PUSHED | {"source": {"file": "none.csv"}}
    bench.start({"monitors": {"m": PUSHED | {"stale_after": "1h"}, "lost": missing}})
    visitor = visit(bench)
    assert "appear at their first poll" in visitor.read("/").text
    bench.cycle()
    assert "POST a JSON list of rows" in visitor.read(M).text
    bench.push([{"date": day(-1), "y": "oops", "x": 1}])
    assert "No row is usable yet" in visitor.read(M).text
    assert [row["place"] for row in table(visitor, "/exports/set-aside.csv?monitor=m")] == [day(-1)]
    bench.push(stream(3))
    page = visitor.read(M)
    assert "Learning what is normal: 3 of" in page.text
    assert "1 row set aside" in page.text
    assert "No audit yet" in page.text
    assert table(visitor, "/exports/breaks.csv?monitor=m") == []
    assert "no audit yet" in visitor.read("/reports/m", 400).text
    bench.wait(hours=2)
    bench.cycle()
    assert "Check the source, or raise stale_after" in visitor.read(M).text
    bench.cycle("lost")
    assert "betawatch check tries the source" in visitor.read("/monitors/lost").text
    assert "Did you mean 'lost'" in visitor.read("/monitors/lots", 404).text


def test_a_break_from_its_alert_to_its_new_regime(any_bench, visit):
    bench = any_bench.start()
    break_it(bench)
    visitor = visit(bench)

    page = visitor.submit("/alerts", "acknowledge", name="ops", comment="looking")
    assert "The alert is acknowledged" in page.text
    assert "by ops looking" in page.text
    page = visitor.submit(M, "resolve", comment="known")
    assert "the monitor stays unstable until you rebaseline" in page.text
    assert "No alert is unresolved" in visitor.read("/alerts").text
    assert "Silenced until" in visitor.submit(M, "silence", span="4h").text
    assert "Silenced until" not in visitor.submit(M, "unsilence").text
    page = visitor.submit(M, "rebaseline", comment="refitted\r\ntoday")
    assert "No alarm in the" in page.text
    assert "do not count against its state" in page.text

    by_people = [e for e in bench.query(journal.entries) if e.actor != "betawatch"]
    assert [(e.action, e.actor, e.comment) for e in by_people] == [
        ("acknowledged", "ops", "looking"),
        ("resolved", "anonymous", "known"),
        ("silenced", "anonymous", ""),
        ("unsilenced", "anonymous", ""),
        ("rebaselined", "anonymous", "refitted\ntoday"),
    ]


def test_an_audit_older_than_the_alarm_says_so(bench, visit):
    bench.start().push(BROKEN[:250])
    bench.wait(minutes=1)
    bench.push(BROKEN[250:], audits="none")
    assert "This audit was made before the alarm" in visit(bench).read(M).text


def test_a_break_too_small_to_page_is_explained(bench, visit):
    break_it(bench.start(min_effect=20))
    text = visit(bench).read(M).text
    assert "This has paged nobody" in text
    assert "Change below min_effect" in text


def test_a_refused_form_comes_back_with_what_was_typed(bench, visit):
    break_it(bench.start())
    page = visit(bench).submit(M, "rebaseline", 400, since="soon", comment="a long story")
    assert "'soon' cannot be read as a time" in page.text
    assert "a long story" in page.text
    assert "soon" in page.values("value")
    assert bench.status()["state"] == "unstable"


@pytest.mark.parametrize("back", ["//example.org", "https://example.org", "/monitors/m\r\nx: y"])
def test_a_form_leads_back_only_to_the_dashboard(bench, visit, back):
    bench.start().cycle()
    fields = {"span": "1h", "back": back}
    response = visit(bench).post(f"{M}/silence", data=fields, follow_redirects=False)
    assert response.headers["location"] == "/alerts?done=silence"


def test_a_failed_message_is_shown_and_can_be_resent(any_bench, visit):
    channels = {"ops": {"webhook": "http://127.0.0.1/never-called"}}
    bench = any_bench.start({"channels": channels}, notify="ops")
    break_it(bench)
    with bench.service.database.write() as connection:
        [delivery] = outbox.latest(connection, "pending")
        outbox.update(connection, delivery, state="failed", attempts=8, last_error="HTTP 503")
    visitor = visit(bench)
    assert "8 attempts · HTTP 503" in visitor.read("/alerts").text
    page = visitor.submit(M, "resend")
    assert "Message resent" in page.text
    assert "not delivered" not in page.text
    assert len(bench.query(outbox.latest, "pending")) == 1


@pytest.mark.parametrize("name", ['<i>"a"</i>&\'', "a/../b/silence", "x\ny ?#%{x}", "=1+1 模型"])
def test_any_name_or_comment_stays_text(bench, visit, name):
    bench.start({"monitors": {name: PUSHED | {"owner": name, "labels": {name: name}}}})
    break_it(bench, name)
    visitor = visit(bench)
    [path] = visitor.read("/").monitor_links()
    pages = [
        visitor.submit(path, "acknowledge", name=name, comment=f"</textarea>`{name}`"),
        visitor.submit(path, "silence", span="1h"),
        *map(visitor.read, ["/", "/alerts", f"/reports/{in_path(name)}"]),
        visitor.read(f"/alerts?monitor={in_path(name)}"),
    ]
    for page in pages:
        assert " ".join(name.split()) in page.text
        assert "i" not in page.tags
    assert table(visitor, "/exports/monitors.csv")[0]["name"] == "'" * (name[0] == "=") + name


def test_exports_hold_the_stored_numbers(any_bench, visit):
    bench = any_bench.start()
    break_it(bench)
    visitor = visit(bench)
    latest, first = bench.query(audits.latest, bench.monitor().id, 5)
    found, regimes = latest.result["breaks"][0], latest.result["regimes"]

    slope = next(
        r for r in table(visitor, "/exports/breaks.csv?monitor=m") if r["coefficient"] == "x"
    )
    assert (slope["time"], float(slope["p_value"])) == (found["time"], found["p_value"])
    rows = table(visitor, "/exports/regimes.csv?monitor=m")
    assert [float(r["estimate"]) for r in rows] == [
        regime["coefficients"][name] for name in ("Intercept", "x") for regime in regimes
    ]
    hashes = [row["data_hash"] for row in table(visitor, "/exports/audits.csv?monitor=m")]
    assert hashes == [first.data_hash, latest.data_hash]
    assert table(visitor, "/exports/alerts.csv")[0]["summary"] == bench.alerts()[0]["summary"]


def test_a_counter_and_an_edited_formula_are_shown_without_reading_a_row(bench, visit):
    bench.start().push([row | {"date": number} for number, row in enumerate(BROKEN)])
    bench.start(formula="y ~ x - 1").cycle()
    statements = []
    engine = bench.service.database.engine
    sa.event.listen(engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    visitor = visit(bench)

    text = visitor.read(M).text
    visitor.read("/")
    visitor.read("/reports/m")

    assert "whole history, 0 to 599" in text
    assert "From y ~ x to y ~ x - 1" in text
    assert statements
    assert not any("FROM observations" in statement for statement in statements)
