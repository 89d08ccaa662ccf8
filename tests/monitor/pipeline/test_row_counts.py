"""Every row is accounted for, and a source that leaves a doubt is refused before it is stored."""

import sqlite3
from contextlib import closing

import pytest
from fastapi.testclient import TestClient

from betawatch.monitor import audit
from betawatch.monitor.ingest import finishing
from betawatch.monitor.registry.retiring import retire
from betawatch.monitor.running.checks import run_checks
from betawatch.monitor.views import row_counts
from betawatch.monitor.views.reports.report import monitor_report
from betawatch.monitor.web.app import create_app
from betawatch.storage import set_aside
from tests.monitor.bench import PUSHED, day, stream, write_csv
from tests.monitor.pipeline.test_logs import Site, make_log


def counts(bench):
    return bench.query(row_counts.of_store, "m")


def checked(bench):
    return " ".join(text for _, name, text in run_checks(bench.service.config) if name == "m")


@pytest.mark.parametrize("mode", [{}, {"mode": "snapshots"}])
def test_the_page_the_report_and_check_agree(any_bench, mode):
    bench, rows = any_bench, make_log(varied=True, days=60, size=5)
    rows[7]["y"] = "broken"
    newest = [*rows[:290], *(row | {"y": ""} for row in rows[290:]), rows[0] | {"date": "soon"}]
    write_csv(bench.folder / "export-1.csv", rows[:200])
    write_csv(bench.folder / "export-2.csv", newest)
    bench.start(formula="y ~ 1", source={"file": "*.csv", **mode}).cycle(audits="all")
    said = "501 rows read: 289 in use, 10 waiting for an outcome, 200 superseded and 2 set aside."
    app = create_app(bench.service, token=None, scheduler_alive=lambda: True)
    assert said in TestClient(app, base_url="http://127.0.0.1").get("/monitors/m").text
    assert said in monitor_report(bench.service, "m")
    assert said in checked(bench)
    assert "The store has" not in checked(bench)
    assert ('add mode = "snapshots"' in checked(bench)) == (not mode)
    found = audit(bench.folder / "*.csv", "y ~ 1", time="date", **mode).to_dict()
    assert (found["n"], found["dropped_rows"]) == (289, 212)


@pytest.mark.parametrize("appended", [False, True])
def test_a_mended_line_leaves_the_list(any_bench, appended):
    rows = make_log(varied=True)
    broken = [*rows[:150], rows[150] | {"date": "2020-13-45"}, *rows[151:]]
    site = Site(any_bench).write(broken[: 100 if appended else None])
    if appended:
        site.write(broken[100:], append=True)
    assert [row.place for row in site.set_aside()] == ["log.csv, line 152"]
    assert site.write(rows).holds(rows).set_aside() == []


def test_a_mended_row_of_a_table_leaves_the_list(bench):
    def run(statement, rows=((),)):
        with closing(sqlite3.connect(bench.folder / "source.db")) as database, database:
            database.executemany(statement, rows) if rows[0] else database.execute(statement)

    run("CREATE TABLE t (date, y, shop)")
    run("INSERT INTO t VALUES (:date, :y, :shop)", stream(30, shop="a"))
    run("INSERT INTO t VALUES (?, 1, NULL)", [(day(29),)] * 2)
    site = Site(bench, {"sql": "sqlite:///source.db", "table": "t", "overlap": 5}, key="shop")
    assert (len(site.poll().set_aside()), counts(bench).read) == (2, 32)
    run("UPDATE t SET shop = rowid WHERE shop IS NULL")
    assert (site.poll().set_aside(), counts(bench).in_use) == ([], 32)


@pytest.mark.parametrize("varied", [True, False])
@pytest.mark.parametrize("at", [0, 80, 180])
def test_a_day_that_was_loaded_twice_is_mended_with_its_file(bench, varied, at):
    rows = make_log(varied)
    site = Site(bench).write(rows).write(rows[at : at + 20], append=True)
    assert len(site.stored()) == 220
    assert site.write(rows).holds(rows)
    assert counts(bench).read == 200


@pytest.mark.parametrize("key", [[], "id"])
@pytest.mark.parametrize("deleted", ["5.csv", "again.csv"])
def test_a_part_that_was_loaded_twice_is_mended_by_deleting_either(bench, key, deleted):
    rows = [row | {"id": number} for number, row in enumerate(make_log(varied=True))]
    site = Site(bench, {"file": "*.csv", "mode": "parts"}, key=key)
    for at in range(10):
        write_csv(bench.folder / f"{at}.csv", rows[20 * at : 20 * at + 20])
    site.poll().write(rows[100:120], "again.csv")
    (bench.folder / deleted).unlink()
    site.poll().holds(rows)


def test_rows_that_leave_stay_with_a_notice_until_a_mode_is_set(bench):
    rows = make_log(varied=True)
    fewer = rows[:70] + rows[75:]
    site = Site(bench).write(rows).write(fewer).holds(rows)
    assert finishing.LEFT in site.definition().notices
    Site(bench, {"file": "log.csv", "mode": "parts"}).poll().holds(fewer).write(rows).holds(rows)


def test_a_doubt_stores_nothing_and_its_cure_works(bench):
    north, south = (make_log(varied=False, seed=seed) for seed in (0, 1))
    site = Site(bench, {"file": "*.csv"}).write(north, "north.csv")
    write_csv(bench.folder / "south.csv", south)
    assert bench.cycle(audits="none").failing
    assert 'mode = "parts"' in bench.monitor().problems["source"]
    assert 'mode = "parts"' in checked(bench)
    with pytest.raises(ValueError, match="--mode"):
        audit(bench.folder / "*.csv", "y ~ 1")
    site.holds(north)
    Site(bench, {"file": "*.csv", "mode": "parts"}).poll().holds(north + south)


def test_shards_with_one_row_for_each_time_do_not_overwrite_each_other(bench):
    north, south = (stream(40, seed, shop="a") for seed in (0, 1))
    site = Site(bench, {"file": "*.csv"}).write(north, "north.csv")
    write_csv(bench.folder / "south.csv", south)
    assert bench.cycle(audits="none").failing
    site.holds(north)
    Site(bench, {"file": "*.csv", "mode": "parts"}).poll().holds(north + south)


def test_an_older_snapshot_that_comes_late_overwrites_nothing(bench):
    rows = make_log(varied=True)
    site = Site(bench, {"file": "*.csv", "mode": "snapshots"}).write(rows[60:], "a.csv")
    site.write(rows[:60] + [row | {"y": 0} for row in rows[60:100]], "b.csv").holds(rows)


def test_mended_lines_leave_the_count_of_those_too_many_to_list(bench, monkeypatch):
    monkeypatch.setattr(set_aside, "MOST_KEPT", 3)
    rows = make_log(varied=True)
    site = Site(bench).write([row | {"date": ""} for row in rows[:8]] + rows[8:])
    assert counts(bench).set_aside == 8
    site.write(rows)
    assert (counts(bench).set_aside, counts(bench).read) == (0, 200)


def test_a_retired_monitor_with_a_mode_keeps_its_page(bench):
    Site(bench, {"file": "log.csv", "mode": "parts"}).write(make_log(varied=True))
    retire(bench.start({"monitors": {"other": PUSHED}}).service, "m", bench.act())
    app = create_app(bench.service, token=None, scheduler_alive=lambda: True)
    assert "200 rows read" in TestClient(app, base_url="http://127.0.0.1").get("/monitors/m").text


def test_a_shuffled_snapshot_with_other_scores_is_not_taken_for_further_rows(bench):
    first, second = (
        [
            row | {"x": x["y"]}
            for row, x in zip(make_log(False), make_log(True, seed=n), strict=True)
        ]
        for n in (1, 2)
    )
    site = Site(bench, {"file": "*.csv"}, formula="y ~ x").write(first, "a.csv")
    write_csv(bench.folder / "b.csv", sorted(second, key=lambda row: (row["date"], row["x"])))
    assert bench.cycle(audits="none").failing
    site.holds(first)
