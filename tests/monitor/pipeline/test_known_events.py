"""Holidays, events, codes and versions, in audits and through the service."""

import numpy as np
import pandas as pd
import pytest

from betawatch.monitor import audit, replay
from betawatch.monitor.views.evidence import verify
from tests.monitor.bench import day, stream


def write_events(folder, text):
    (path := folder / "events.csv").write_text(text, encoding="utf-8")
    return path


def sales(n=300, **options):
    """With a sale on rows 100 to 109."""
    levels = {100: 12, 110: 1} | options.pop("levels", {})
    return stream(n, levels=levels, **options)


SALE = f"start,end,name\n{day(100)},{day(109)},<b>sale</b>\n"


def test_an_event_pages_nobody_and_hides_no_break_that_outlasts_it(tmp_path):
    events, table = write_events(tmp_path, SALE), pd.DataFrame(sales(levels={110: -4}))
    assert replay(table, "y ~ x")[0]["raised_at"] < day(110)
    (alert,) = replay(table, "y ~ x", events=events)
    assert day(110) <= alert["raised_at"] <= day(116)


def test_an_audit_reports_an_events_errors_apart_and_shades_it(tmp_path):
    events, report = write_events(tmp_path, SALE), tmp_path / "report.html"
    found = audit(pd.DataFrame(sales()), "y ~ x + lag(x)", events=events, report=report).to_dict()
    assert (found["n"], found["dropped_rows"], found["breaks"]) == (289, 1, [])
    (event,) = found["events"]
    assert (event["n"], event["accuracy"]["bias"]) == (10, pytest.approx(11, abs=1))
    html = report.read_text()
    assert 'class="bw-event"' in html
    assert "<b>sale" not in html


@pytest.mark.parametrize(
    ("text", "left_out"),
    [
        ("start,end,name\n2020-01-02,2020-01-02,a\n", 24),
        ("start,end,name\n2020-01-02,,a\n", 24),
        ("start,end,name\n2020-01-02 06:00,2020-01-02 08:00,a\n", 3),
        ("Start;End;Name\n02.01.2020;03.01.2020;a\n25.12.2021;26.12.2021;b\n", 48),
        ("start,end,name\n", 0),
    ],
)
def test_an_events_end_is_included_on_the_local_clock(tmp_path, text, left_out):
    table = pd.DataFrame(stream(120)).assign(date=pd.date_range("2020", periods=120, freq="h"))
    events = write_events(tmp_path, text)
    found = audit(table, "y ~ x", events=events, timezone="Asia/Tokyo").to_dict()
    assert found["n"] == 120 - left_out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"holidays": "Germany"}, "Write DE"),
        ({"holidays": "US-XX"}, "no region"),
        ({"events": "start,end,name\n2020-02-02,2020-01-01,a\n"}, "ends before"),
        ({"events": "start,end,name\n2020-02-02,soon,a\n"}, "soon"),
        ({"events": "start,name\n2020-02-02,a\n"}, "no column 'end'"),
        ({"events": "start,end,name\n5,9,a\n"}, "Write both alike"),
    ],
)
def test_mistaken_events_name_their_cause(tmp_path, options, cause):
    if "events" in options:
        options = {"events": write_events(tmp_path, options["events"])}
    with pytest.raises(ValueError, match=cause):
        audit(pd.DataFrame(stream(60)), "y ~ x", **options)


def test_holidays_take_the_days_around_them_and_no_whole_month():
    table = pd.DataFrame(stream(60)).assign(date=pd.date_range("2019-11-20", periods=60))
    found = audit(table, "y ~ x", holidays="US").to_dict()
    assert [event["n"] for event in found["events"]] == [3, 7, 3]  # 24 December to 2 January
    monthly = table.assign(date=pd.date_range("2015", periods=60, freq="MS"))
    assert audit(monthly, "y ~ x", holidays="US").to_dict()["n"] == 60


def test_the_service_leaves_out_a_groups_own_events_and_still_verifies(bench):
    events = write_events(bench.folder, f"start,end,name,shop\n{day(100)},{day(109)},sale,007\n")
    bench.start(group_by="shop", events="events.csv")
    rows = sorted(sales(150, shop="007") + sales(150, shop="b"), key=lambda row: row["date"])
    bench.feed(rows, 50)
    assert [alert["monitor"] for alert in bench.alerts()] == ["m:b"]
    replayed = replay(pd.DataFrame(rows), "y ~ x", group_by="shop", events=events)
    assert [alert["monitor"] for alert in replayed] == ["model:b"]
    bench.cycle(audits="all")
    events.unlink()
    checked = verify(bench.service, bench.monitor("m:007").last_audit_id)
    assert (checked.differences, checked.record.result["n"]) == ([], 140)


def test_edits_apply_to_the_rows_already_stored(bench):
    rows = stream(129)
    rows[20]["x"] = -77
    write_events(bench.folder, "start,end,name\n")
    bench.start(events="events.csv").push(rows)
    first = bench.monitor().last_audit_id
    write_events(bench.folder, SALE)
    bench.cycle()
    assert len(bench.periods()) == 119
    bench.start(events="events.csv", missing=[-77]).cycle(audits="all")
    assert len(bench.periods()) == 118
    for number in first, bench.monitor().last_audit_id:
        assert verify(bench.service, number).differences == []


@pytest.mark.parametrize(("noise", "finding"), [(2, "worse"), (0.5, "better"), (1, None)])
def test_a_version_is_compared_with_the_last_and_marked(tmp_path, noise, finding):
    table = pd.DataFrame(stream(300, noise={200: noise})).eval("p = 1 + x")
    table["version"] = np.where(table.index < 200, "b", "<i>a")
    report = tmp_path / "report.html"
    found = audit(table, "y ~ p", forecast="p", model_version="version", report=report).to_dict()
    old, new = found["versions"]
    assert (old["comparison"], new["first_label"]) == (None, day(200))
    low, high = new["comparison"]["interval"]
    assert (new["comparison"]["finding"], low < noise < high) == (finding, True)
    html = report.read_text()
    assert html.count('class="bw-version"') == html.count('<figure class="bw-chart')
    assert "<i>a" not in html


@pytest.mark.parametrize(("offset", "is_set"), [(0, True), (500, False)])
def test_init_sets_a_forecast_that_is_plain(betawatch, tmp_path, offset, is_set):
    table = pd.DataFrame(stream(60)).eval(f"forecast = 1 + x + {offset}")
    table.to_csv(tmp_path / "rows.csv", index=False)
    betawatch("init", "rows.csv", "y ~ forecast", "--holidays", "US", "--missing", "-1")
    lines = (tmp_path / "betawatch.toml").read_text().splitlines()
    assert ('forecast = "forecast"' in lines) == is_set
    assert {'holidays = "US"', 'missing = ["-1"]'} <= set(lines)


@pytest.mark.parametrize("seen", [106, 115])
def test_an_event_that_is_listed_late_withdraws_its_alert(bench, seen):
    write_events(bench.folder, "start,end,name\n")
    rows = sales(135)
    bench.start(events="events.csv").push(rows[:100])
    bench.push(rows[100:seen])
    assert [alert["state"] for alert in bench.alerts()] == ["open"]
    write_events(bench.folder, SALE)
    bench.cycle()
    bench.feed(rows[seen:], 5)
    assert [alert["state"] for alert in bench.alerts()] == ["resolved"]
