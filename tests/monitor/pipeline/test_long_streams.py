"""Checkpoints and packs spare a long stream's rows from being read again, and change no result."""

import numpy as np
import pytest

from betawatch.monitor.ingest.retracting import retract
from betawatch.monitor.store import codec, packing
from betawatch.monitor.views.evidence import verify
from betawatch.monitor.watch import rewinding
from betawatch.storage import observations, set_aside, shortcuts
from tests.monitor.bench import Bench, day, stream


@pytest.fixture
def rows_read(monkeypatch):
    """The size of each reading of the store, on streams that count as long from 300 rows."""
    monkeypatch.setattr(rewinding, "LONG", 300)
    monkeypatch.setattr(rewinding, "LAG", 30)
    monkeypatch.setattr(packing, "PACK_ROWS", 200)
    sizes, read = [], codec.read
    monkeypatch.setattr(codec, "read", lambda *a: sizes.append(len(rows := read(*a))) or rows)
    return sizes


def live_state(bench):
    return bench.live_state()[:2]


def same_as_a_clean_load(bench, rows, folder):
    with Bench(folder / "clean") as clean:
        clean.start(alpha=1e-4).push(rows[:100], audits="none")
        clean.push(rows[100:], audits="none")
        return (
            live_state(clean) == live_state(bench)
            and clean.status()["set_aside"] == bench.status()["set_aside"]
        )


@pytest.mark.parametrize("loaded", [100, 690])
def test_a_late_row_goes_back_to_the_checkpoint_alone(bench, rows_read, tmp_path, loaded):
    rows = stream(700)
    rows[690]["y"] = None
    bench.start(alpha=1e-4).push(rows[: min(loaded, 680)], audits="none")
    bench.feed(rows[min(loaded, 680) : 680] + rows[681:], 20, audits="none")
    rows_read.clear()
    bench.push([rows[680]], audits="none")
    assert 0 < max(rows_read) <= 100
    assert same_as_a_clean_load(bench, rows, tmp_path)


def test_a_late_row_behind_a_long_gap_keeps_the_count(bench, rows_read, monkeypatch):
    monkeypatch.setattr(set_aside, "MOST_KEPT", 2 * rewinding.LONG)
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


def test_a_revision_before_the_checkpoint_and_a_break_after_it_are_both_seen(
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
