"""Stored periods and packs spare a stream from being read again, and change no result."""

import numpy as np
import pytest
import sqlalchemy as sa

from betawatch.monitor.ingest.retracting import retract
from betawatch.monitor.store import codec, packing
from betawatch.monitor.views.evidence import verify
from betawatch.storage import observations, set_aside, shortcuts
from tests.monitor.bench import Bench, day, stream


@pytest.fixture
def rows_read(monkeypatch):
    """The size of each reading of the store."""
    monkeypatch.setattr(packing, "PACK_ROWS", 200)
    sizes, read = [], codec._latest
    monkeypatch.setattr(codec, "_latest", lambda *a: sizes.append(len(rows := read(*a))) or rows)
    return sizes


def same_as_a_clean_load(bench, rows, folder):
    with Bench(folder / "clean") as clean:
        clean.start(alpha=1e-4).push(rows[:100], audits="none")
        clean.push(rows[100:], audits="none")
        return (
            clean.periods().tolist() == bench.periods().tolist()
            and clean.status()["set_aside"] == bench.status()["set_aside"]
        )


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ x + lag(x)"])
@pytest.mark.parametrize("late", [2980, 2900])
def test_a_late_row_does_not_have_the_history_read_again(any_bench, rows_read, formula, late):
    rows = stream(3000)
    any_bench.start(formula=formula, alpha=1e-4).push(rows[:late] + rows[late + 1 :], audits="none")
    rows_read.clear()
    any_bench.push([rows[late]], audits="none")
    assert 0 < max(rows_read) <= (110 if "lag" in formula else 1)
    assert any_bench.periods()[-200:, -5 if formula == "y ~ x" else -10].tolist() == [
        row["y"] for row in rows[-200:]
    ]


def test_news_does_not_have_the_history_read_again(bench, rows_read):
    rows = stream(3020, levels={3000: 11})
    bench.start().push(rows[:3000], audits="none")
    rows_read.clear()
    bench.push(rows[3000:], audits="none")
    assert len(bench.alerts()) == 1
    assert max(rows_read) < 600


def test_a_poll_writes_little(bench):
    rows, written = stream(2100), []
    bench.start().push(rows[:2000], audits="none")

    @sa.event.listens_for(bench.service.database.engine, "before_cursor_execute")
    def count(connection, cursor, statement, values, context, many):
        if statement.startswith(("UPDATE watches", "INSERT INTO periods")):
            flat = [cell for row in values for cell in row] if many else values
            written[-1] += sum(len(cell) if hasattr(cell, "__len__") else 8 for cell in flat)

    for row in rows[2000:]:
        written.append(0)
        bench.push([row], audits="none")
    assert 500 < min(written) < max(written) <= 4000


def test_a_late_row_behind_a_long_gap_keeps_the_count(bench, rows_read, monkeypatch):
    monkeypatch.setattr(set_aside, "MOST_KEPT", 100)
    rows = stream(1200)
    rows[400:1195] = [row | {"x": None} for row in rows[400:1195]]
    bench.start(alpha=1e-4).push(rows[:400], audits="none")
    bench.push(rows[400:1196] + rows[1197:], audits="none")
    bench.push([rows[1196]], audits="none")
    assert bench.status()["set_aside"] == 795


def test_a_stream_that_is_always_late_is_never_read_again(bench, rows_read, tmp_path):
    rows = stream(700)
    bench.start(alpha=1e-4).push(rows[:395] + rows[396:400], audits="none")
    rows_read.clear()
    for start in range(400, 700, 10):
        bench.push(
            [rows[start - 5], *rows[start : start + 5], *rows[start + 6 : start + 10]],
            audits="none",
        )
    bench.push([rows[695]], audits="none")
    assert max(rows_read) <= 100
    assert same_as_a_clean_load(bench, rows, tmp_path)


def test_a_revision_long_ago_and_a_break_made_by_revisions_are_both_seen(
    bench, rows_read, tmp_path
):
    rows = stream(700)
    bench.start(alpha=1e-4).push(rows[:600], audits="none")
    rows[50]["y"] += 1
    bench.push([rows[50], *rows[600:690]], audits="none")
    rows[685]["y"] += 1
    bench.push([rows[685], *rows[690:]], audits="none")
    assert same_as_a_clean_load(bench, rows, tmp_path)
    bench.push([row | {"y": row["y"] + 15} for row in rows[688:]], audits="none")
    assert [alert["break_time"] for alert in bench.alerts()] == [day(688)]


def test_audits_read_packs_and_agree_with_the_rows(any_bench, rows_read):
    bench = any_bench
    rows = [row | {"kind": "ab"[i % 2], "id": f"r{i}"} for i, row in enumerate(stream(900))]
    rows[7]["y"] = None
    bench.start(formula="y ~ x + kind", key="id").push(rows[:880])
    rows_read.clear()
    bench.push(rows[880:], audits="all")
    assert max(rows_read) <= 200

    bench.push([rows[450] | {"y": 3.0}], audits="all")
    retract(bench.service, "m", day(20), bench.act(), None, None)
    bench.cycle(audits="all")
    monitor = bench.monitor()
    for number in range(1, monitor.last_audit_id + 1):
        assert verify(bench.service, number).differences == []
    packed = bench.query(packing.read, monitor.id, ("y", "x", "kind"), monitor.revision)
    plain = bench.query(codec.read, monitor.id, ("y", "x", "kind"), monitor.revision)
    assert packed.packed > 600
    np.testing.assert_equal(vars(packed.rows), vars(plain))

    with bench.service.database.write() as connection:
        observations.delete(connection, monitor.id)
    assert list(bench.query(shortcuts.packs_of, monitor.id)) == []
