"""Failing and stale monitors."""

from betawatch.monitor.pipeline import watching
from betawatch.monitor.registry.settings import retire_removed
from tests.monitor.bench import PUSHED, day, stream, write_csv


def kinds(bench):
    return [(alert["monitor"], alert["kind"], alert["state"]) for alert in bench.alerts()]


def test_a_failing_source_alerts_once_and_clears_itself(any_bench):
    bench = any_bench.start(source={"file": "rows.csv"})
    assert bench.cycle().failing
    assert bench.cycle().failing
    assert bench.status()["state"] == "failing"
    assert "rows.csv" in bench.alerts()[0]["summary"]
    write_csv(bench.folder / "rows.csv", stream(100))
    assert not bench.cycle().failing
    assert kinds(bench) == [("m", "failing", "resolved")]


def test_a_quiet_source_goes_stale_and_clears_itself(bench):
    rows = stream(200)
    bench.start(stale_after="2h").push(rows[:100])
    bench.wait(minutes=119)
    bench.cycle()
    assert kinds(bench) == []
    bench.wait(minutes=2)
    bench.push(rows[:100])  # a repeat is no sign of life
    assert bench.status()["state"] == "stale"
    bench.push(rows[100:])
    assert kinds(bench) == [("m", "stale", "resolved")]
    assert bench.status()["state"] == "stable"


def test_rows_that_are_all_unusable_do_not_keep_a_monitor_fresh(bench):
    rows = stream(200)
    bench.start(stale_after="2h").push(rows[:100])
    bench.wait(hours=3)
    bench.push([row | {"x": None} for row in rows[100:105]])
    assert bench.status()["state"] == "stale"


def test_the_automatic_limit_follows_the_rows_own_pace(bench):
    bench.start().push(stream(3000)[::30])
    bench.wait(days=89)
    bench.cycle()
    assert kinds(bench) == []
    bench.wait(days=2)
    bench.cycle()
    assert kinds(bench) == [("m", "stale", "open")]


def test_a_quiet_fleet_gives_one_alert_and_a_quiet_group_its_own(bench):
    north, south = stream(200, 1, area="north"), stream(200, 2, area="south")
    bench.start(group_by="area", stale_after="1h").push(north[:100] + south[:100])
    bench.wait(hours=2)
    bench.cycle()
    assert kinds(bench) == [("m", "stale", "open")]
    assert bench.status("m:south")["state"] == "stale"
    bench.push(north[100:])
    assert kinds(bench) == [("m", "stale", "resolved"), ("m:south", "stale", "open")]


def test_a_fault_in_one_group_holds_up_no_other(bench, monkeypatch):
    real = watching.next_step

    def faulty(*loaded):
        return 1 / 0 if loaded[-1].monitor.name == "m:a" else real(*loaded)

    with monkeypatch.context() as patch:
        patch.setattr(watching, "next_step", faulty)
        bench.start(group_by="area").push(stream(100, 1, area="a") + stream(100, 2, area="b"))
    assert [bench.status(name)["state"] for name in ("m:a", "m:b")] == ["failing", "stable"]
    bench.cycle()
    assert kinds(bench) == [("m:a", "failing", "resolved")]


def test_a_constant_response_is_named_once_the_warm_up_is_over(bench):
    rows = [row | {"y": 2.0} for row in stream(200)]
    bench.start().push(rows[:30])
    assert kinds(bench) == []
    bench.push(rows[30:])
    assert "constant" in bench.status()["problems"][0]


def test_a_sources_password_reaches_neither_alert_nor_store(bench):
    source = {"sql": "nosuchdriver://reader:hunter2secret@127.0.0.1/sales", "table": "t"}
    bench.start({"monitors": {"m": PUSHED | {"source": source}}})
    assert bench.cycle().failing
    bench.service.database.close()
    assert not any(b"hunter2secret" in file.read_bytes() for file in bench.folder.iterdir())


def test_a_failing_alert_follows_its_cause(bench):
    bench.start(source={"file": "rows.csv"}).cycle()
    write_csv(bench.folder / "rows.csv", [{"date": row["date"], "y": 1} for row in stream(9)])
    bench.cycle()
    (alert,) = bench.alerts()
    assert "'x'" in alert["summary"]


def test_a_removed_monitor_stops_failing(bench):
    bench.start(source={"file": "rows.csv"}).cycle()
    retire_removed(bench.start({"monitors": {"other": PUSHED}}).service, 0)
    assert kinds(bench) == [("m", "failing", "resolved")]


def test_a_monitor_with_no_usable_row_fails_unless_outcomes_are_awaited(bench):
    bench.start(formula="y ~ log(x)").push([row | {"x": -1, "y": None} for row in stream(50)])
    assert kinds(bench) == []
    bench.push([row | {"x": -1} for row in stream(50)])
    assert "none of its 50 rows is usable" in bench.alerts()[0]["summary"]
    bench.push([row | {"x": abs(row["x"])} for row in stream(50)])
    assert kinds(bench) == [("m", "failing", "resolved")]


def test_a_key_that_does_not_tell_rows_apart_fails_until_it_is_mended(bench):
    write_csv(
        bench.folder / "rows.csv", stream(60, 1, id="a", shop=1) + stream(60, 2, id="b", shop=1)
    )
    assert bench.start(source={"file": "rows.csv"}, key="shop").cycle().failing
    assert not bench.start(source={"file": "rows.csv"}, key="id").cycle().failing
    assert bench.status()["observations"] == 120


def test_the_automatic_limit_counts_times_and_not_rows(bench):
    bench.start(key="id")
    for month in range(3):
        rows = stream(300, month)
        bench.push([row | {"date": day(30 * month), "id": i} for i, row in enumerate(rows)])
    bench.wait(days=89)
    bench.cycle()
    assert kinds(bench) == []
    bench.wait(days=2)
    bench.cycle()
    assert kinds(bench) == [("m", "stale", "open")]


def test_late_rows_are_a_sign_of_life(bench):
    rows = stream(200)
    bench.start(stale_after="2h").push(rows[:100] + rows[-1:])
    bench.wait(hours=3)
    bench.push(rows[100:110])
    assert kinds(bench) == []


def test_a_group_that_ended_long_ago_is_not_stale(bench):
    open_shop = stream(200, 1, shop="open")
    bench.start(group_by="shop", stale_after="1h").push(open_shop[:190] + stream(90, shop="shut"))
    bench.wait(hours=2)
    bench.push(open_shop[190:])
    assert kinds(bench) == []
