"""Input that is too long or mostly unusable, and the cap on rows set aside."""

import numpy as np
import pytest

from betawatch.monitor.data.files import limits
from betawatch.monitor.ingest.intake import push
from betawatch.monitor.support.errors import UserError
from betawatch.storage import set_aside
from tests.monitor.bench import stream, write_csv


@pytest.mark.parametrize(
    ("body", "refusal"),
    [
        (b"[" + b"{}," * 100 + b"{}]", "more than 100 rows"),
        (b"{}\n" * 101, "more than 100 rows"),
        (b"date,y,x\n" + b"2020-01-01,1,1\n" * 101, "more than 100 rows"),
        (b"[" + b"[]," * 300 + b"{}]", "more than 300 JSON objects"),
    ],
    ids=["list", "lines", "csv", "nests"],
)
def test_a_push_past_a_limit_is_refused(bench, monkeypatch, body, refusal):
    monkeypatch.setattr(limits, "MAX_UPLOAD_ROWS", 100)
    monkeypatch.setattr(limits, "MAX_UPLOAD_NESTS", 300)
    assert bench.start().push(stream(100), audits="none")["added"] == 100
    with pytest.raises(UserError, match=refusal):
        push(bench.service, "m", body, "", bench.now)


def test_a_mostly_unusable_push_is_refused_whole(bench):
    with pytest.raises(UserError, match=r"1,001 of its 1,011 rows cannot be used.*is missing"):
        bench.start().push(stream(10) + [{}] * 1001)
    assert (bench.status()["observations"], bench.status()["set_aside"]) == (0, 0)


def test_rows_set_aside_are_capped_and_counted_once(any_bench, monkeypatch):
    monkeypatch.setattr(set_aside, "MOST_KEPT", 5)
    rows, bench = stream(30), any_bench.start(source={"file": "rows.csv"})
    rows[10:18] = [row | {"date": ""} for row in rows[10:18]]
    for first, count in ((1, 8), (22, 8)):  # the second is read again in full
        write_csv(bench.folder / "rows.csv", [rows[0] | {"y": first}, *rows[1:]])
        bench.cycle(audits="none")
        assert bench.status()["set_aside"] == count
    write_csv(bench.folder / "rows.csv", [row | {"date": ""} for row in rows[:7]], append=True)
    bench.cycle(audits="none")
    assert bench.status()["set_aside"] == 15
    listed = bench.query(set_aside.latest, bench.monitor().id, 99)
    assert [row.place for row in listed] == [f"rows.csv, line {n}" for n in range(38, 33, -1)]


def test_stored_rows_that_are_no_use_are_capped_and_counted(any_bench, monkeypatch):
    monkeypatch.setattr(set_aside, "MOST_KEPT", 5)
    rows, bench, rng = stream(150), any_bench.start(formula="y ~ log(x)"), np.random.default_rng(0)
    lacking = {}
    for turn in range(25):  # gaps, long unusable ends, and revisions of both
        back = rng.choice([0, 12, 6 * turn])
        batch = range(max(0, 6 * turn - back), 6 * turn + 6)
        share = rng.choice([0.3, 1.0])
        lacking |= {row: rng.random() < share for row in batch}
        pushed = [rows[row] | {"x": -1 if lacking[row] else 1 + row % 7} for row in batch]
        bench.push(pushed, audits="none")
        assert bench.status()["set_aside"] == sum(lacking.values())
        assert bench.query(set_aside.count_listed, bench.monitor().id) <= 5
