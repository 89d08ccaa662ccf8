"""Outcomes that come late: which periods are judged, and when."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from betawatch import monitor
from betawatch.monitor.store import codec
from betawatch.monitor.views.evidence import verify
from betawatch.monitor.views.row_counts import of_store
from tests.monitor.bench import Bench, day, stream, write_csv

MONTHS = pd.date_range("2019-01-01", periods=70, freq="MS")
BOOK = {"formula": "y ~ x", "key": "id", "audit": "12w"}


def book(worse_from=99, size=120):
    """A default is `known` after 3 to 12 months, and a good loan only after 12."""
    rng, month = np.random.default_rng(1), np.repeat(np.arange(58), size)
    x = rng.uniform(0.05, 0.25, len(month)).round(3)
    bad = rng.random(len(month)) < x + 0.3 * (month >= worse_from)
    known = month + np.where(bad, rng.integers(3, 13, len(month)), 12)
    loans = {"date": MONTHS[month].strftime("%F"), "id": np.arange(len(month)), "x": x}
    return pd.DataFrame(loans | {"y": bad * 1.0, "month": month, "known": known})


def as_of(loans, month):
    seen = loans.assign(y=loans.y.where(loans.known <= month))[loans.month <= month]
    return seen[["date", "id", "x", "y"]]


def live_through(bench, loans, months):
    """Yields after each month's loans and outcomes have been pushed."""
    for month in months:
        bench.now = MONTHS[month].to_pydatetime().replace(tzinfo=UTC)
        rows = as_of(loans, month)
        if month != months[0]:
            rows = rows[((loans.month == month) | (loans.known == month))[rows.index]]
        bench.push(rows.astype(object).where(rows.notna(), None).to_dict("records"))
        yield month


def test_a_healthy_book_pages_nobody_though_its_defaults_come_first(any_bench):
    loans, bench = book(), any_bench.start(**BOOK)
    for month in live_through(bench, loans, range(40, 46)):
        status = bench.status()
        assert (status["waiting"], status["set_aside"]) == (12 * 120, 0)
        assert bench.watch().position.periods == month - 11
    assert bench.alerts() == []
    assert "4,080 in use, 1,440 waiting" in str(bench.query(of_store, "m"))
    assert verify(bench.service, bench.status()["last_audit"]).differences == []
    assert monitor.replay(as_of(loans, 45), "y ~ x", time="date") == []
    assert monitor.audit(as_of(loans, 45), "y ~ x", time="date").to_dict()["n"] == 34 * 120


def test_loans_with_times_of_their_own_are_counted_in_spans(bench):
    loans = book()
    loans["date"] = (MONTHS[loans.month] + pd.to_timedelta(loans.id % 120 * 5, "h")).astype(str)
    list(live_through(bench.start(**BOOK), loans, range(40, 44)))
    position = bench.watch().position
    assert abs(position.usable - 32 * 120) < 60
    assert (position.usable + position.waiting.rows, bench.alerts()) == (44 * 120, [])
    assert position.usable == bench.periods()[:, 1].sum()
    assert abs(monitor.audit(as_of(loans, 43), "y ~ x", time="date").to_dict()["n"] - 32 * 120) < 60


def test_a_book_that_is_watched_from_its_first_loan_learns_what_is_complete(bench):
    loans = book(size=60)
    list(live_through(bench.start(**BOOK), loans, range(16)))
    assert (bench.watch().position.periods, bench.status()["waiting"]) == (4, 12 * 60)
    assert bench.alerts() == []


def test_a_worse_book_pages_when_it_is_ripe_as_its_replay_says(bench):
    loans, paged = book(worse_from=36), None
    for month in live_through(bench.start(**BOOK, outcome_after="12mo"), loans, range(46, 55)):
        paged = paged or (bench.alerts() and month)
    (alert,) = bench.alerts()
    assert 48 <= paged <= 53
    assert 0.2 < alert["shift"] < 0.4
    (replayed,) = monitor.replay(as_of(loans, 57), "y ~ x", time="date", outcome_after="12mo")
    assert replayed["raised_at"] == f"{MONTHS[paged]:%F}"


def test_a_period_is_judged_when_it_ripens_though_no_row_comes(bench):
    bench.now = datetime(2020, 7, 18, tzinfo=UTC)  # that of the last row
    bench.start(outcome_after="30d", stale_after="never").push(stream(200, levels={185: 9}))
    first = bench.status()
    assert (first["waiting"], bench.alerts()) == (30, [])
    bench.wait(days=25)
    bench.cycle()
    assert [alert["break_time"] for alert in bench.alerts()] == [day(185)]
    assert bench.status()["waiting"] == 5
    for audit in (first["last_audit"], bench.status()["last_audit"]):
        assert verify(bench.service, audit).differences == []
    assert bench.start(stale_after="never").cycle().failing is False
    assert bench.status()["waiting"] == 0


@pytest.mark.parametrize(("settings", "pages"), [({}, True), ({"outcome_after": "14d"}, False)])
def test_preliminary_figures_page_only_without_outcome_after(bench, settings, pages):
    final = stream(190)
    bench.start(**settings)
    for today in range(150, 190, 7):
        bench.now = datetime.fromisoformat(day(today)).replace(tzinfo=UTC)
        early = [row | {"y": row["y"] - 8} for row in final[today - 7 : today]]
        bench.push(final[: today - 7] + early)
    assert bool(bench.alerts()) == pages


def test_waiting_is_not_stale_until_the_outcomes_are_overdue(bench):
    rows = stream(200)
    bench.start(outcome_after="20d")
    for today in range(100, 140, 3):
        bench.now = datetime.fromisoformat(day(today)).replace(tzinfo=UTC)
        bench.push(rows[:100] + [row | {"y": None} for row in rows[100:today]])
        if today < 122:
            assert bench.alerts() == []
    assert [alert["kind"] for alert in bench.alerts()] == ["stale"]


def test_a_period_that_stays_incomplete_blocks_no_other_and_few_labels_can_be_usual():
    loans = book()
    holed = loans.assign(y=loans.y.where((loans.month != 20) | (loans.y == 1)))
    sampled = loans.assign(y=loans.y.where(np.random.default_rng(0).random(len(loans)) < 0.2))
    counts = [monitor.audit(t, "y ~ x", time="date").to_dict()["n"] for t in (holed, sampled)]
    assert counts == [57 * 120, sampled.y.count()]


@pytest.mark.parametrize("settings", [{}, {"outcome_after": "4d"}, {"formula": "y ~ lag(x)"}])
def test_any_order_of_arrival_gives_the_sums_and_counts_of_one_push(tmp_path, settings):
    rng, table = np.random.default_rng(2), {}

    def row(time, unit, chance):
        y = rng.normal() if rng.random() < chance else table.get((time, unit), {}).get("y")
        table[time, unit] = {"date": day(time), "id": unit, "x": rng.normal(), "y": y}
        return table[time, unit]

    with Bench(tmp_path / "a") as slow, Bench(tmp_path / "b") as fast:
        slow.start(key="id", **settings)
        for today in range(30, 48):
            slow.now = fast.now = datetime.fromisoformat(day(today)).replace(tzinfo=UTC)
            places = [(t, u) for t in range(today - 8, today) for u in range(6 + 20 * (t % 2))]
            rows = [row(t, u, 0.8 if t % 5 else 0.2) for t, u in places if rng.random() < 0.3]
            history = [row(t, u, 1) for t in range(22 * (today == 30)) for u in range(26)]
            slow.push(history + rows, audits="none")
        fast.start(key="id", **settings).push(list(table.values()), audits="none")
        np.testing.assert_allclose(slow.periods(), fast.periods(), atol=1e-9)
        assert slow.query(of_store, "m").in_use == slow.watch().position.usable
        for count in ("waiting", "set_aside"):
            assert slow.status()[count] == fast.status()[count]
        assert fast.watch().position.waiting.incomplete


@pytest.mark.parametrize("settings", [{}, {"outcome_after": "12mo"}])
@pytest.mark.parametrize("month", [2, 45])
def test_a_poll_reads_none_of_the_rows_that_wait(bench, monkeypatch, settings, month):
    list(live_through(bench.start(**BOOK, **settings), book(), [month]))
    read, decode = [], codec._decode
    monkeypatch.setattr(codec, "_decode", lambda rows, *a: read.extend(rows) or decode(rows, *a))
    bench.wait(hours=2)
    bench.push([{"date": f"{MONTHS[month]:%F}", "id": "new", "x": 0.1}], audits="none")
    assert bench.status()["waiting"] == min(month + 1, 12) * 120 + 1
    assert len(read) == 1


def test_counted_times_cannot_ripen():
    with pytest.raises(ValueError, match="`outcome_after` needs dates"):
        monitor.audit(book()[["id", "x", "y"]], "y ~ x", time="id", outcome_after="3d")


def test_codes_wait_as_blanks_do_and_rows_of_events_are_not_set_aside(bench):
    rows = stream(130)
    rows[50]["y"], rows[120]["y"], rows[125]["x"] = -1234, -1234, None
    write_csv(bench.folder / "events.csv", [{"start": day(100), "end": day(115), "name": "sale"}])
    bench.start(events="events.csv", missing=[-1234]).push(rows[:102])
    for start in range(102, 130, 3):
        bench.wait(days=3)
        bench.push(rows[start : start + 3])
    assert (bench.status()["waiting"], bench.status()["set_aside"], bench.alerts()) == (2, 1, [])
    bench.start(events="events.csv").cycle()
    assert bench.status()["waiting"] == 0
