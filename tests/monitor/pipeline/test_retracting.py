"""Rows that are withdrawn by hand, and times far outside the run."""

import numpy as np
import pandas as pd
import pytest

from betawatch.monitor import audit
from betawatch.monitor.admin.rebaseline import rebaseline
from betawatch.monitor.data.far_times import far_times
from betawatch.monitor.ingest import intake, storing
from betawatch.monitor.ingest.retracting import retract
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.views.evidence import verify
from betawatch.storage import journal
from tests.monitor.bench import Bench, day, stream, write_csv

DAY = 86_400 * 10**6
TYPO = {"date": "2071-03-04", "y": 1.0, "x": 0.5}


def take_out(bench, at, name="m", **options):
    count = retract(bench.service, name, at, bench.act("a slip"), **options)
    bench.cycle()
    return count


def test_a_retraction_is_as_if_the_row_never_came_and_audits_still_verify(any_bench, tmp_path):
    rows, bench = stream(200), any_bench.start()
    bench.push(rows)
    before = bench.status()["last_audit"]
    assert take_out(bench, day(50)) + take_out(bench, day(198), until=day(199)) == 3
    status = bench.status()
    assert (status["observations"], status["last_time"]) == (197, day(197))
    with Bench(tmp_path / "clean") as clean:
        clean.start().push(rows[:50] + rows[51:198])
        assert bench.periods().tolist() == clean.periods().tolist()
    checked = [verify(bench.service, number) for number in (before, status["last_audit"])]
    assert [(c.record.result["n"], c.differences) for c in checked] == [(200, []), (197, [])]
    entry = bench.query(journal.entries, action="retracted")[0]
    assert (entry.actor, entry.comment, entry.details["from"]) == ("tester", "a slip", day(50))
    with pytest.raises(UserError, match="has no row at"):
        take_out(bench, day(50))


@pytest.mark.parametrize("per_day", [1, 3])
def test_a_reread_brings_a_retracted_row_back_only_once_it_is_corrected(bench, per_day):
    rows = [row | {"date": day(i // per_day), "note": 1} for i, row in enumerate(stream(90))]
    write_csv(bench.folder / "rows.csv", rows)
    bench.start(source={"file": "rows.csv"}).cycle()
    assert take_out(bench, rows[-1]["date"]) == per_day
    write_csv(bench.folder / "rows.csv", [row | {"note": 22} for row in rows])
    bench.cycle()
    assert bench.status()["observations"] == 90 - per_day
    write_csv(
        bench.folder / "rows.csv", [row | {"note": 1} for row in rows[:-1]] + [rows[-1] | {"y": 7}]
    )
    bench.cycle()
    assert bench.status()["observations"] == 91 - per_day


def test_retracting_the_rows_behind_an_alert_withdraws_it(bench):
    rows = stream(230, levels={200: 9})
    bench.start().push(rows[:200])
    bench.push(rows[200:])
    take_out(bench, day(200), until=day(229))
    assert [alert["resolution"] for alert in bench.alerts()] == ["withdrawn"]
    assert bench.status()["state"] == "stable"


def test_a_key_or_a_group_is_retracted_alone_and_an_emptied_monitor_starts_again(bench):
    rows = [r for shop in "ab" for unit in "uv" for r in stream(30, shop=shop, unit=unit)]
    bench.start(group_by="shop", key="unit").push(rows)
    assert take_out(bench, day(3), key="u") == 2
    assert take_out(bench, day(0), "m:a", until=day(29)) == 59
    assert [bench.status(name)["observations"] for name in ("m:a", "m:b")] == [0, 59]
    assert bench.push([*rows[:30], rows[0] | {"date": day(30)}])["added"] == 1
    assert bench.status("m:a")["regime_rows"] == 1


@pytest.mark.parametrize(
    ("run", "others", "far"),
    [
        (range(1000), [18_000], [18_000]),
        (range(1000), [-18_000, 18_000, 18_001], [-18_000, 18_000, 18_001]),
        (range(0, 22_000, 30), [40_000], [40_000]),  # sixty years of months
        (range(30), [395], []),  # next year's forecast
        (range(0, 20_000, 365), [23_000], []),  # yearly, and ten years ahead
        (range(1000), range(9000, 9030), []),  # it took up again
        (range(5), [18_000], []),  # no run to judge by
    ],
)
def test_which_times_are_far(run, others, far):
    assert (far_times(np.sort([*run, *others]) * DAY) // DAY).tolist() == far


@pytest.mark.parametrize("serial", [False, True])
def test_an_audit_sets_a_far_time_aside(serial):
    table = pd.DataFrame([*stream(99), TYPO])
    if serial:
        table["date"] = (pd.to_datetime(table["date"]) - pd.Timestamp("1899-12-30")).dt.days
    found = audit(table, "y ~ x", time="date").to_dict()
    assert (found["n"], found["dropped_rows"], found["last_time"]) == (99, 1, day(98))
    assert "2071-03-04" in " ".join(found["notices"])


def test_a_far_time_is_set_aside_but_a_stream_may_take_up_again_today(bench):
    bench.start().push(stream(100))
    receipt = bench.push([TYPO])
    assert (receipt["added"], receipt["set_aside"]) == (0, 1)
    assert "2071-03-04" in receipt["notices"][0]
    assert bench.push([TYPO | {"date": "2030-02-01"}])["added"] == 1
    bench.wait(days=5)
    bench.cycle()
    assert bench.status()["state"] == "stale"


def test_a_far_time_that_is_stored_already_is_retracted(any_bench, monkeypatch):
    rows, bench = stream(400, levels={350: 9}), any_bench.start()
    with monkeypatch.context() as older_version:
        older_version.setattr(storing, "without_strays", lambda _, __, batch, ___: batch)
        older_version.setattr(intake, "sweep", lambda *_: None)
        bench.push([*rows[:300], TYPO])
        rebaseline(bench.service, "m", day(20), bench.act())
    bench.start().cycle()
    status = bench.status()
    assert (status["observations"], status["set_aside"], status["last_time"]) == (300, 1, day(299))
    bench.push(rows[300:])
    assert [alert["break_time"] for alert in bench.alerts()] == [day(350)]
