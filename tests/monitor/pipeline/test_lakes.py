"""Folders of Parquet parts and Delta tables, as their own libraries write them."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from deltalake import DeltaTable, write_deltalake

from betawatch.monitor import audit, replay
from betawatch.monitor.ingest import replaced_files
from betawatch.monitor.ingest.retracting import retract
from betawatch.monitor.store import codec
from betawatch.monitor.views.evidence import verify
from tests.monitor.bench import day


def scores(days=60, size=10, seed=0):
    x, noise = np.random.default_rng(seed).normal(size=(2, days * size))
    dates, rows = [day(at) for at in range(days) for _ in range(size)], range(days * size)
    regions = ["north east", "süd/ost"] * (len(rows) // 2)
    return pd.DataFrame({"date": dates, "id": rows, "region": regions, "x": x, "y": x + noise})


def holds(bench, table, name="m"):
    assert not bench.cycle(audits="none").failing, bench.monitor().problems
    monitor = bench.monitor(name)
    rows = bench.query(codec.read, monitor.id, ["x"], monitor.revision)
    assert sorted(rows.columns["x"]) == sorted(table["x"])
    assert monitor.observations == len(table)


def save_partitions(table, folder, by):
    table.to_parquet(folder, partition_cols=[by], existing_data_behavior="delete_matching")


@pytest.mark.parametrize("key", [[], "id"])
@pytest.mark.parametrize("by", ["date", "region"])
def test_a_partition_that_is_rewritten_restates_only_itself(any_bench, by, key):
    table, folder = scores(12), any_bench.folder / "lake"
    save_partitions(table, folder, by)
    holds(any_bench.start(source={"file": "lake/*/*.parquet"}, key=key), table)
    rewritten = table[by] == table[by].iloc[-1]
    fewer = table[rewritten].iloc[:-3].assign(x=lambda rows: rows["x"] + 1)
    save_partitions(fewer, folder, by)
    holds(any_bench, pd.concat([table[~rewritten], fewer]))


def test_a_poll_between_a_partitions_deletion_and_its_return_does_no_harm(bench):
    table, folder = scores(12), bench.folder / "lake"
    save_partitions(table, folder, "date")
    holds(bench.start(source={"file": "lake"}), table)
    for at in (0, 5):
        shutil.rmtree(folder / f"date={day(at)}")
        bench.cycle(audits="none")
        table.loc[table["date"] == day(at), "x"] += 1
        save_partitions(table[table["date"] == day(at)], folder, "date")
        holds(bench, table)


def test_a_kill_before_the_old_files_are_withdrawn_doubles_nothing(bench, monkeypatch):
    table, folder = scores(12), bench.folder / "lake"
    save_partitions(table, folder, "region")
    holds(bench.start(source={"file": "lake"}), table)
    table["x"] += 1
    save_partitions(table, folder, "region")
    with monkeypatch.context() as patch, pytest.raises(pytest.fail.Exception):
        patch.setattr(replaced_files, "withdraw", lambda *_: pytest.fail("killed"))
        bench.cycle(audits="none")
    holds(bench, table)


def test_old_partitions_may_be_dropped_and_get_late_rows(bench):
    table, folder = scores(12), bench.folder / "lake"
    save_partitions(table, folder, "date")
    holds(bench.start(source={"file": "lake"}), table)
    for at in range(4):
        shutil.rmtree(folder / f"date={day(at)}")
    save_partitions(late := scores(2, seed=1).iloc[-2:], folder, "date")
    holds(bench, pd.concat([table, late]))


def test_sparks_parts_with_one_row_for_each_time_are_one_table(bench, betawatch):
    table = scores(200, 8)
    (bench.folder / "out").mkdir()
    for part in range(8):
        table.iloc[part::8].to_parquet(bench.folder / f"out/part-0000{part}-ab12-c000.parquet")
    (bench.folder / "out/_SUCCESS").touch()
    holds(bench.start(source={"file": "out/part-*"}), table)
    assert audit(bench.folder / "out", "y ~ x").to_dict()["n"] == 1600
    betawatch("init", "out", "y ~ x")
    written = tomllib.loads((bench.folder / "betawatch.toml").read_text())
    assert written["monitors"]["out"]["source"] == {"file": "out", "mode": "parts"}
    assert "1,600 rows in" in betawatch("check")


@pytest.mark.parametrize("key", [[], "id"])
@pytest.mark.parametrize("pattern", ["delta", "delta/**/*.parquet"])
def test_a_delta_table_counts_only_its_live_rows(bench, pattern, key):
    table, folder = scores(), bench.folder / "delta"
    changes = {"delta.enableChangeDataFeed": "true"}
    write_deltalake(folder, table.iloc[:400], partition_by="region", configuration=changes)
    bench.start(source={"file": pattern}, key=key).cycle(audits="all")
    first_audit = bench.status()["last_audit"]
    write_deltalake(folder, table.iloc[400:], mode="append")
    holds(bench, table)
    DeltaTable(folder).update({"x": "x + 0.0078125"}, predicate="id >= 500")
    table.loc[500:, "x"] += 0.0078125
    holds(bench, table)
    DeltaTable(folder).delete("id >= 200 AND id < 230")
    holds(bench, table := table.drop(range(200, 230)))
    DeltaTable(folder).optimize.compact()
    holds(bench, table)
    assert (bench.alerts(), verify(bench.service, first_audit).differences) == ([], [])
    groups = audit(bench.folder / pattern, "y ~ x", time="date", group_by="region").to_dict()
    assert {each["group"]: each["n"] for each in groups} == {"north east": 285, "süd/ost": 285}


def test_a_retraction_outlasts_a_compaction(bench):
    table, folder = scores(12), bench.folder / "delta"
    for half in (table.iloc[:60], table.iloc[60:]):
        write_deltalake(folder, half, mode="append")
    holds(bench.start(source={"file": "delta"}), table)
    retract(bench.service, "m", day(3), bench.act())
    DeltaTable(folder).optimize.compact()
    holds(bench, table[table["date"] != day(3)])


def test_a_replay_of_a_delta_table_is_that_of_its_rows(tmp_path):
    table = scores(200, 4)
    write_deltalake(tmp_path, table)
    table.loc[600:, "y"] += 3
    write_deltalake(tmp_path, table, mode="overwrite")
    found = [replay(each, "y ~ x", time="date") for each in (tmp_path, table)]
    assert [a["detected_time"] for a in found[0]] == [a["detected_time"] for a in found[1]] != []


def test_a_delta_table_that_cannot_be_read_says_why(tmp_path):
    write_deltalake(tmp_path, scores(5))
    next(tmp_path.glob("*.parquet")).unlink()
    with pytest.raises(ValueError, match="which is missing"):
        audit(tmp_path, "y ~ x")
    next(tmp_path.glob("_delta_log/*.json")).write_text("{broken")
    with pytest.raises(ValueError, match="Delta log cannot be read"):
        audit(tmp_path, "y ~ x")
