"""A small change that many groups share."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.period_designs import persistent
from betawatch.monitor import replay
from tests.monitor.bench import day

GROUPS = 30


def fleet(days, change=0.0, shared=0.0, *, slope=False, seed=0):
    """Rows by day."""
    rng = np.random.default_rng(seed)
    x, errors = rng.normal(size=(2, days, GROUPS))
    moved = np.broadcast_to(change, days)[:, None] * (x if slope else 1)
    y = 10 + x + errors + moved + shared * persistent(rng, days, 0.8)[:, None]
    return [
        {"date": day(t), "shop": f"s{g}", "x": x[t, g], "y": y[t, g]}
        for t in range(days)
        for g in range(GROUPS)
    ]


def pooled_alerts(bench, rows, history=70, days_a_poll=10):
    bench.start(group_by="shop", fleet_alpha=0.05).push(rows[: history * GROUPS], audits="none")
    bench.feed(rows[history * GROUPS :], days_a_poll * GROUPS, audits="none")
    return [alert for alert in bench.alerts() if alert["found_by"] == "pool"]


def test_a_change_in_some_groups_is_not_told_as_the_typical_groups(bench):
    rows = fleet(90)
    for at, row in enumerate(rows):
        row["y"] += 6 * (at >= 75 * GROUPS and at % GROUPS < 10)
    [alert] = pooled_alerts(bench, rows)
    assert "in 10 of the 30 groups pooled, y rose by" in alert["summary"]
    assert alert["shift"] == pytest.approx(6, abs=0.5)


def test_a_common_shift_pages_for_the_definition_alone_and_recovers(bench):
    days = np.arange(130)
    [alert] = pooled_alerts(bench, fleet(130, 0.7 * ((days >= 72) & (days < 95))))
    assert (alert["monitor"], alert["kind"], alert["resolution"]) == (
        "m",
        "instability",
        "recovered",
    )
    assert day(72) < alert["detected_time"] <= day(82)
    assert alert["shift"] == pytest.approx(0.7, abs=0.2)
    assert "in the typical group, y rose by" in alert["summary"]
    assert len(bench.alerts()) == 1


def test_a_common_slope_is_named(bench):
    [alert] = pooled_alerts(bench, fleet(90, -1.3 * (np.arange(90) >= 72), slope=True))
    assert "the slope of y on x fell by" in alert["summary"]


def test_shocks_that_groups_ordinarily_share_page_nobody(bench):
    assert pooled_alerts(bench, fleet(160, shared=0.5), days_a_poll=30) == []


def test_a_shift_in_the_history_pages_nobody(bench):
    assert pooled_alerts(bench, fleet(130, 0.7 * (np.arange(130) >= 60)), history=110) == []


def test_replay_pools_as_the_service_does(bench):
    rows = fleet(90, 0.7 * (np.arange(90) >= 72))
    [served] = pooled_alerts(bench, rows)
    [replayed] = replay(pd.DataFrame(rows), "y ~ x", time="date", group_by="shop", alpha=1e-3)
    assert (replayed["monitor"], replayed["found_by"]) == ("model", "pool")
    assert (
        abs(pd.Timestamp(replayed["raised_at"]) - pd.Timestamp(served["detected_time"])).days <= 3
    )


def test_a_seasonal_regressor_leaving_its_mean_is_no_common_change():
    days, groups = np.meshgrid(np.arange(260), np.arange(12))
    for seed in range(6):
        warmth = np.sin(2 * np.pi * days.ravel() / 365)
        y = 3 * warmth + np.random.default_rng(seed).normal(size=days.size)
        rows = pd.DataFrame({"date": map(day, days.ravel().tolist()), "y": y, "g": groups.ravel()})
        alerts = replay(rows, 'y ~ season("1y")', time="date", group_by="g")
        assert "pool" not in [alert["found_by"] for alert in alerts]
