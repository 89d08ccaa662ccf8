"""Repeats, revisions, late rows and edits: the state is always that of one clean load."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from betawatch.monitor.ingest import storing
from betawatch.monitor.store import codec
from betawatch.storage import set_aside
from tests.monitor.bench import Bench, day, stream, write_csv


def reasons(bench):
    found = bench.query(set_aside.latest, bench.monitor().id, 1000)
    return sorted((row.place, row.reason) for row in found)


def end_state(bench):
    status = bench.status()
    counts = status["observations"], status["regime_rows"], status["set_aside"]
    return counts, reasons(bench), bench.alerts()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from(["y ~ x", "diff(y) ~ lag(x, 2) + kind"]))
def test_any_arrival_order_ends_in_the_state_of_one_clean_load(seed, formula):
    rng = np.random.default_rng(seed)
    rows = [
        row | {"kind": str(rng.choice(["a", "b", "c"], p=[0.6, 0.37, 0.03])), "id": str(i % 12)}
        for i, row in enumerate(stream(130, seed))
    ]
    for i, row in enumerate(rows):
        row["date"] = day(i // 3)
        row["y"] = None if rng.random() < 0.05 else row["y"]
    # Some rows first come as a draft or without their outcome, and some come twice.
    arrivals = []
    for i, row in enumerate(rows):
        final = i + (rng.uniform(-130, 130) if rng.random() < seed % 4 / 6 else 0)
        arrivals += [(final, row), (final + rng.uniform(0, 60), row)][: 1 + (rng.random() < 0.2)]
        if rng.random() < 0.2:
            draft = {"x": row["x"] + 0.1} if rng.random() < 0.5 else {"y": None}
            arrivals.append((final - rng.uniform(21, 40), row | draft))
    arrivals.sort(key=lambda arrival: arrival[0])
    pulls = {}
    for when, row in arrivals:
        pulls.setdefault(when // (1 + seed % 20), []).append(row)

    options = {"formula": formula, "key": "id", "alpha": 1e-6}
    with (
        tempfile.TemporaryDirectory() as name,
        Bench(Path(name, "clean")) as clean,
        Bench(Path(name, "messy")) as messy,
    ):
        clean.start(**options).push(rows)
        messy.start(**options)
        for pull in pulls.values():
            messy.push(pull, audits="none")
        assert end_state(messy) == end_state(clean)
        np.testing.assert_allclose(messy.periods(), clean.periods(), rtol=1e-12, atol=1e-12)


def test_the_stored_sums_give_least_squares_on_the_rows(bench):
    rows = [row | {"date": day(i // 7)} for i, row in enumerate(stream(300))]
    bench.start(source={"push": True, "mode": "increments"}).feed(rows, 40)
    _, counts, x, y, xx, xy, _, _ = bench.periods().T
    x, y = x - np.average(x, weights=counts), y - np.average(y, weights=counts)
    expected = np.polyfit([row["x"] for row in rows], [row["y"] for row in rows], 1)[0]
    assert counts.sum() == 300
    assert counts @ (x * y + xy) / (counts @ (x * x + xx)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_hours_in_any_order_end_in_the_days_of_one_clean_load(any_bench, tmp_path, seed):
    rng = np.random.default_rng(seed)
    hours = pd.date_range("2020-01-01", periods=1500, freq="h")
    rows = [row | {"date": hour.isoformat()} for row, hour in zip(stream(1500), hours, strict=True)]
    late = np.arange(1500) + (rng.random(1500) < 0.02) * rng.integers(0, 1400, 1500)
    any_bench.start(alpha=1e-6).feed([rows[at] for at in np.argsort(late)], 83, audits="none")
    with Bench(tmp_path / "clean") as clean:
        clean.start(alpha=1e-6).push(rows)
        assert any_bench.watch().position.days == clean.watch().position.days
        np.testing.assert_allclose(any_bench.periods(), clean.periods())
        days, expected = (bench.periods(resolution=1)[:-1] for bench in (any_bench, clean))
        np.testing.assert_allclose(days, expected, atol=1e-12)
        assert len(days) == 62


def test_a_repeat_is_stored_once_and_a_revision_keeps_the_old_value(any_bench):
    bench, rows = any_bench.start(), stream(100)
    assert bench.push(rows)["added"] == 100
    assert bench.push(rows[50:])["repeated"] == 50
    assert bench.push([rows[3] | {"y": 7.5}])["revised"] == 1
    monitor = bench.monitor()
    assert (monitor.observations, monitor.revised) == (100, 1)
    then, now = (bench.query(codec.read, monitor.id, ["y"], as_of) for as_of in (1, 2))
    assert (then.columns["y"][3], now.columns["y"][3]) == (rows[3]["y"], 7.5)
    assert len(then) == len(now) == 100


def test_an_outcome_may_follow_its_forecast(bench):
    rows = stream(120)
    bench.start().push(rows[:100])
    bench.push([{"date": row["date"], "x": row["x"]} for row in rows[100:]])
    assert [bench.status()[k] for k in ("waiting", "set_aside", "regime_rows")] == [20, 0, 100]
    bench.feed([{"date": row["date"], "y": row["y"]} for row in rows[100:]], 7)
    assert (bench.status()["set_aside"], bench.status()["regime_rows"]) == (0, 120)


def test_a_value_withdrawn_from_a_file_becomes_missing(bench):
    rows, path = stream(100), bench.folder / "rows.csv"
    write_csv(path, rows)
    bench.start(source={"file": "rows.csv"}).cycle()
    rows[10]["y"] = ""
    write_csv(path, rows)
    bench.cycle()
    assert bench.status()["regime_rows"] == 99
    assert (reasons(bench), bench.status()["waiting"]) == ([], 1)


def test_rows_that_share_a_time_need_a_key(any_bench):
    twins = [
        {"date": day(0), "y": 1, "x": 2, "id": "a"},
        {"date": day(0), "y": 5, "x": 2, "id": "b"},
    ]
    receipt = any_bench.start().push(twins)
    assert (receipt["added"], receipt["set_aside"]) == (1, 1)
    assert "`key`" in receipt["reasons"][0]
    any_bench.push(twins)
    assert any_bench.status()["set_aside"] == 1


def test_an_edited_formula_rebuilds_from_the_stored_rows(any_bench):
    rows = [row | {"z": float(i % 7)} for i, row in enumerate(stream(200))]
    any_bench.start().push(rows)
    any_bench.start(formula="y ~ x + lag(Z)").cycle()
    assert any_bench.periods()[-1, 2:5].tolist() == [rows[-1]["x"], rows[-2]["z"], rows[-1]["y"]]
    assert any_bench.status()["regime_rows"] == 199
    assert any_bench.actions() == ["configured", "reconfigured", "rebuilt"]


def test_an_edit_to_an_unknown_column_fails_until_it_is_mended(bench):
    write_csv(bench.folder / "rows.csv", [row | {"price": 1.0} for row in stream(100)])
    source = {"file": "rows.csv"}
    bench.start(source=source).cycle()
    assert bench.start(source=source, formula="y ~ prise").cycle().failing
    assert "'price'" in bench.alerts()[0]["summary"]
    assert not bench.start(source=source).cycle().failing
    assert bench.alerts()[0]["state"] == "resolved"


def test_a_new_key_is_refused_because_it_would_double_the_rows(bench):
    bench.start().push(stream(100, id="a"))
    assert bench.start(key="id").cycle().failing
    assert "`key`" in bench.status()["problems"][0]


def test_a_new_category_is_reported_and_watched(bench):
    rows = [
        row | {"kind": "ab"[i % 2] if i < 200 else "abc"[i % 3]}
        for i, row in enumerate(stream(300))
    ]
    bench.start(formula="y ~ x + kind").feed(rows, 50)
    assert bench.actions().count("new-category") == 1
    assert (bench.status()["state"], bench.status()["regime_rows"]) == ("stable", 300)


def test_a_regressor_that_has_not_moved_yet_fails_nothing(bench):
    bench.start(formula="y ~ x + rate").feed(stream(200, rate=0.25), 50, audits="all")
    assert (bench.status()["state"], bench.alerts()) == ("stable", [])


def test_a_load_cut_short_is_finished_without_paging_for_its_history(bench, monkeypatch):
    write_csv(bench.folder / "rows.csv", stream(600, slopes={300: 4}))
    monkeypatch.setattr(storing, "_ROWS_PER_TRANSACTION", 200)
    with monkeypatch.context() as patch:
        patch.setattr(storing._Storing, "_finish", lambda *_: pytest.fail("killed"))
        with pytest.raises(pytest.fail.Exception):
            bench.start(source={"file": "rows.csv"}).cycle()
    assert bench.status()["observations"] == 400
    bench.cycle()
    assert (bench.status()["observations"], bench.alerts()) == (600, [])


def test_a_conflict_keeps_the_later_row_whole(bench):
    bench.start().push([{"date": day(0), "y": 1, "x": 5}, {"date": day(0), "y": 9, "x": None}])
    assert bench.query(codec.read, bench.monitor().id, ["y", "x"], 1).cells(0) == {"y": 9}


def test_another_time_column_is_refused_if_it_would_double_the_rows(bench):
    rows = [row | {"at": f"{row['date']} 09:00", "same": row["date"]} for row in stream(100)]
    write_csv(bench.folder / "rows.csv", rows)
    source = {"file": "rows.csv"}
    bench.start(source=source).cycle()
    assert bench.start(source=source, time="at").cycle().failing
    assert not bench.start(source=source, time="same").cycle().failing
    assert bench.status()["observations"] == 100
