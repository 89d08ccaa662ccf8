"""Groups, the budget that they share, and several processes on one store."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import false_discovery_control

from betawatch.core.metrics.false_discoveries import adjust_p_values
from betawatch.core.sequential.trace import Trace
from betawatch.monitor.pipeline import watching
from betawatch.monitor.pipeline.context import Context, budget_for
from betawatch.monitor.pipeline.leases import Lease
from betawatch.monitor.watch.budget import Budget
from betawatch.monitor.watch.state import DAYS, TIMES
from betawatch.storage import audits, fleet
from tests.monitor.bench import PUSHED, Bench, stream, write_csv


def test_each_group_is_a_monitor_of_its_own(any_bench):
    bench = any_bench.start(group_by="area")
    north, south = stream(500, 1, area="north/east"), stream(500, 2, slopes={300: 4}, area="007")
    bench.feed([row for pair in zip(north, south, strict=True) for row in pair], 200)
    members = bench.query(fleet.members, ["m"])
    assert [(m.monitor.name, m.state) for m in members] == [
        ("m:007", "unstable"),
        ("m:north/east", "stable"),
    ]
    assert [alert["monitor"] for alert in bench.alerts()] == ["m:007"]
    broken = bench.status("m:007")
    assert broken["adjusted_p_value"] == pytest.approx(2 * broken["p_value"])


def test_a_fleet_budget_is_split_among_all_that_share_it(bench):
    shared = PUSHED | {"fleet_alpha": 0.04}
    bench.start({"monitors": {"m": shared | {"group_by": "area"}, "one": shared, "own": PUSHED}})
    bench.push([row for area in "abcd" for row in stream(5, area=area)])
    alphas = [bench.query(budget_for, bench.service.config, n).alpha for n in ("m", "one", "own")]
    assert alphas == [0.04 / 8, 0.04 / 8, 0.05]


@pytest.mark.parametrize("by_day", [False, True])
def test_the_parts_of_the_budget_add_up(by_day):
    budget = Budget(0.05, None)
    parts = [budget.at(resolution, by_day=by_day) for resolution in (TIMES, DAYS)]
    assert sum(parts) + budget.drift + budget.blocks == pytest.approx(0.05)


def test_a_pool_takes_a_share_of_the_fleets_budget(bench):
    bench.start(group_by="area", fleet_alpha=0.04)
    bench.push([row for area in "abcdefgh" for row in stream(5, area=area)])
    assert 9 * bench.query(budget_for, bench.service.config, "m").alpha <= 0.04


def test_adjusted_p_values_match_scipy():
    raw = np.random.default_rng(0).random(40) ** 3
    adjusted = adjust_p_values(dict(enumerate(raw)))
    np.testing.assert_allclose([adjusted[i] for i in range(40)], false_discovery_control(raw))


def test_the_trace_keeps_peaks_whatever_the_batching():
    times, ratios = np.arange(5000), np.random.default_rng(0).random(5000)
    whole, pieces = Trace().extended(times, ratios), Trace()
    for start in range(0, 5000, 37):
        part = slice(start, start + 37)
        pieces = Trace.from_bytes(pieces.extended(times[part], ratios[part]).to_bytes())
    assert pieces.to_bytes() == whole.to_bytes()
    assert whole.peaks.tolist() == [ratios[i : i + 32].max() for i in range(0, 5000, 32)]
    assert whole.times[-1] == 4999


def test_services_that_race_on_one_store_double_nothing(tmp_path, database_url):
    rows, path = stream(600, slopes={400: 3}), tmp_path / "rows.csv"
    write_csv(path, rows[:200])
    rivals = [Bench(tmp_path, database_url) for _ in range(3)]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda bench: bench.start(source={"file": "rows.csv"}), rivals))
        for start in range(200, 700, 100):
            list(pool.map(Bench.cycle, rivals))
            if start < 600:
                write_csv(path, rows[start : start + 100], append=True)
    bench = rivals[0]
    assert (bench.status()["observations"], bench.status()["revised"]) == (600, 0)
    assert len(bench.alerts()) == 1
    assert bench.actions().count("configured") == 1
    # One of the history, and one after the alarm.
    assert len(bench.query(audits.latest, bench.monitor().id, 10)) == 2
    for rival in rivals:
        rival.__exit__()


def test_a_large_definition_is_left_to_its_worker_until_the_lease_runs_out(bench, monkeypatch):
    monkeypatch.setattr(watching, "_MONITORS_PER_TRANSACTION", 1)
    bench.start(group_by="area").cycle()
    bench.service.config.__dict__["broker"] = "redis://unused"
    context = Context(bench.service, "m", bench.act(), None)
    assert Lease(context, bench.monitor()).take()
    bench.push(stream(60, 1, area="a") + stream(60, 2, area="b"))
    assert bench.monitor("m:a").taken_revision == 0
    bench.wait(seconds=61)
    bench.cycle()
    assert [bench.monitor(name).taken_revision for name in ("m:a", "m:b")] == [1, 1]
    assert bench.monitor().audit_lease_until == 0
