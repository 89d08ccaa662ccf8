"""Outcomes in a source of their own."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from betawatch import monitor
from betawatch.monitor.ingest import joining
from betawatch.monitor.running.checks import run_checks
from betawatch.monitor.store import codec
from betawatch.storage import definitions, journal
from tests.monitor.bench import day, stream, write_csv

APART = {"source": {"file": "p.csv"}, "outcomes": {"file": "o.csv"}}


def forecasts(rows, horizons=(1, 7)):
    return [{"date": r["date"], "h": h, "x": r["x"] + h / 100} for r in rows for h in horizons]


def actuals(rows):
    return [{"date": row["date"], "y": round(row["y"], 3)} for row in rows]


def stored(bench, name="m"):
    held = bench.monitor(name)
    y = bench.query(codec.read, held.id, ["y"], held.revision).columns["y"]
    return [None if np.isnan(value) else value for value in y]


@pytest.mark.parametrize("key", [["h"], []])
@pytest.mark.parametrize("lead", [10, -10])
def test_one_outcome_serves_each_horizon_whichever_comes_first(bench, key, lead):
    rows, folder = stream(200, levels={160: 9}), bench.folder
    bench.start(**APART, key=key)
    for stop in range(120, 200, 20):
        write_csv(folder / "p.csv", forecasts(rows[: stop + lead])[::-1])
        write_csv(folder / "o.csv", actuals(rows[:stop]))
        assert not bench.cycle().failing
        assert bench.status()["waiting"] == 2 * max(lead, 0)
    known = [row["y"] for row in actuals(rows[: 180 + min(lead, 0)]) for _ in range(2)]
    assert stored(bench) == known + [None] * 2 * lead
    assert [alert["break_time"] for alert in bench.alerts()] == [day(160)]
    options = {"time": "date", "key": key, "outcomes": folder / "o.csv"}
    replayed = monitor.replay(folder / "p.csv", "y ~ x", **options)
    assert [alert["break_time"] for alert in replayed] == [day(160)]


def test_a_revised_outcome_withdraws_its_alert(any_bench):
    bench, rows = any_bench.start(outcomes={"file": "o.csv"}, key="h"), stream(170)
    write_csv(bench.folder / "o.csv", actuals(stream(170, levels={160: 9})))
    bench.cycle()
    bench.feed(forecasts(rows), 300)
    assert [alert["state"] for alert in bench.alerts()] == ["open"]
    write_csv(bench.folder / "o.csv", actuals(rows[160:]), append=True)
    bench.cycle()
    assert [alert["resolution"] for alert in bench.alerts()] == ["withdrawn"]
    assert bench.status()["revised"] == 20


def test_the_join_is_on_the_keys_and_groups_that_both_have(bench):
    places = [(shop, item) for shop in ("007", "b") for item in ("a|b", "c")]
    named = [{"date": day(0), "shop": shop, "item": item} for shop, item in places]
    write_csv(bench.folder / "p.csv", [row | {"h": h, "x": h} for row in named for h in (1, 2)])
    write_csv(bench.folder / "o.csv", [row | {"Y": n} for n, row in enumerate(named)])
    bench.start(**APART, key=["h", "item"], group_by="shop").cycle()
    groups = [m for m in bench.query(joining.monitors.of_definition, "m") if m.group_value]
    assert [sorted(stored(bench, m.name)) for m in groups] == [[0, 0, 1, 1], [2, 2, 3, 3]]


def test_a_crash_while_outcomes_are_stored_loses_none(bench, monkeypatch):
    rows = stream(40)
    write_csv(bench.folder / "p.csv", forecasts(rows, [1]))
    write_csv(bench.folder / "o.csv", actuals(rows[:30]))
    bench.start(**APART).cycle()
    write_csv(bench.folder / "o.csv", actuals(rows[30:]), append=True)

    def die(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(joining.monitors, "update_many", die)
        bench.cycle()
    bench.start(**APART).cycle()
    assert stored(bench) == [row["y"] for row in actuals(rows)]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("date,y\n2020-01-02,1\n2020-01-02,2\n", "Two rows give y for 2020-01-02, as 1.0 and 2.0"),
        ("date,sales\n2020-01-01,1\n", "no column 'y'"),
        ("when,y\n2020-01-01,1\n", "no column 'date'"),
    ],
)
def test_bad_outcomes_are_refused_and_the_predictions_kept(bench, text, error):
    rows, path = stream(40), bench.folder / "o.csv"
    write_csv(bench.folder / "p.csv", forecasts(rows, [1]))
    path.write_text(text)
    assert bench.start(**APART).cycle().failing
    status = bench.status()
    assert (error in status["problems"][0], status["waiting"]) == (True, 40)
    assert [
        m for level, _, m in run_checks(bench.service.config) if level == "FAILED" and error in m
    ]
    with pytest.raises(ValueError, match=f"`outcomes`: .*{error}"):
        monitor.audit(bench.folder / "p.csv", "y ~ x", time="date", outcomes=path)
    write_csv(path, actuals(rows))
    assert not bench.cycle().failing
    assert bench.status()["waiting"] == 0


def test_outcomes_come_from_a_database_whose_secret_is_not_stored(bench):
    rows = stream(40)
    with closing(sqlite3.connect(bench.folder / "sales.db")) as connection:
        pd.DataFrame(actuals(rows)).to_sql("sales", connection, index=False)
    source = {"sql": "sqlite:///sales.db", "query": "SELECT * FROM sales WHERE date != :token"}
    bench.start(outcomes=source | {"params": {"token": "hunter2"}}).push(forecasts(rows, [1]))
    assert stored(bench) == [row["y"] for row in actuals(rows)]
    kept = bench.query(definitions.get, "m"), bench.query(journal.entries)
    assert "hunter2" not in repr([kept, bench.query(joining.outcomes.reading, "m")])
